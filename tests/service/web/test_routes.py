import pytest


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_pages_allow_scripts_from_the_service_alone(service, path):
    policy = service.http.get(path).headers["Content-Security-Policy"].split("; ")
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy)


def test_files_are_compressed_and_revalidated(service):
    path = "/static/plotly.min.js"
    packed = service.http.get(path)
    plain = service.http.get(path, headers={"Accept-Encoding": "identity"})
    assert packed.content == plain.content
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 2
    assert packed.headers["Content-Type"].startswith("text/javascript")
    again = service.http.get(path, headers={"If-None-Match": packed.headers["ETag"]})
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize("name", ["absent.js", "..%2Froutes.py", "%2E%2E"])
def test_no_other_file_is_served(service, name):
    assert service.http.get(f"/static/{name}").status_code == 404
