function solve_stls()
% Solves a problem inline, then proves the optimum of another in a queued job.
% For MATLAB and Octave 7. It calls curl, since Octave's webwrite cannot post JSON.
  A = [1.0 0.2 0.0; 0.1 0.9 0.4];
  y = [1.1; 0.1];

  result = solved(struct('A', A, 'y', y, 'lambda', 0.02));
  fprintf('%s x =%s\n', result.termination, sprintf(' %g', result.x));

  result = solved(struct('A', A, 'y', y, 'mu', 1, 'solver', 'branch_and_bound'));
  fprintf('%s x =%s\n', result.termination, sprintf(' %g', result.x));
end

function result = solved(problem)
  name = tempname();
  file = fopen(name, 'w');
  fprintf(file, '%s', jsonencode(problem));
  fclose(file);
  cleanup = onCleanup(@() delete(name));

  job = call('/v1/solve', ['-H "Content-Type: application/json" --data-binary "@' name '"']);
  while any(strcmp(job.status, {'queued', 'running'}))
    job = call(['/v1/jobs/' job.id '?wait=30'], '');
  end
  assert(strcmp(job.status, 'succeeded'), '%s %s', job.status, jsonencode(job.error));
  result = job.result;
end

function reply = call(path, flags)
  url = getenv('STLS_URL');
  if isempty(url), url = 'http://127.0.0.1:8000'; end
  key = getenv('STLS_API_KEY');
  if ~isempty(key), flags = [flags ' -H "Authorization: Bearer ' key '"']; end
  [failed, text] = system(['curl -sS --fail-with-body ' flags ' "' url path '"']);
  assert(~failed, 'stls: %s', text);
  reply = jsondecode(text);
end
