# Solves a problem inline, then proves the optimum of another in a queued job.
library(curl)
library(jsonlite)

url <- Sys.getenv("STLS_URL", "http://127.0.0.1:8000")
key <- Sys.getenv("STLS_API_KEY")
headers <- list("Content-Type" = "application/json")
if (nzchar(key)) headers$Authorization <- paste("Bearer", key)

call_stls <- function(path, problem = NULL) {
  handle <- handle_setheaders(new_handle(), .list = headers)
  if (!is.null(problem)) {
    # Without digits = NA, jsonlite rounds to four decimals.
    handle_setopt(handle, postfields = toJSON(problem, digits = NA))
  }
  reply <- curl_fetch_memory(paste0(url, path), handle)
  body <- fromJSON(rawToChar(reply$content))
  if (reply$status_code >= 400) stop(body$detail)
  body
}

solve_stls <- function(...) {
  job <- call_stls("/v1/solve", list(...))
  while (job$status %in% c("queued", "running")) {
    job <- call_stls(paste0("/v1/jobs/", job$id, "?wait=30"))
  }
  if (job$status != "succeeded") stop(job$status, " ", job$error$detail)
  job$result
}

A <- rbind(c(1.0, 0.2, 0.0), c(0.1, 0.9, 0.4))
y <- c(1.1, 0.1)

result <- solve_stls(A = A, y = y, lambda = 0.02)
cat(result$termination, "x =", result$x, "\n")

result <- solve_stls(A = A, y = y, mu = 1, solver = "branch_and_bound")
cat(result$termination, "x =", result$x, "\n")
