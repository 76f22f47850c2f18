#!lua
-- New jobs. Redis refuses this script when it is out of memory.

local function refuse_if_full()
  if redis.call('EXISTS', 'stls:tight') == 1 and nearly_full() then
    drop_staged()
    error({err = 'OOM the job store is full'})
  end
end

local function create(status, created, ...)
  redis.call('HSET', key(a.id), 'format', FORMAT, 'owner', a.owner, 'kind', a.kind,
    'solver', a.solver, 'status', status, 'created', created, ...)
  redis.call('ZADD', index(a.owner, status), created, a.id)
  if a.key then
    set(a.id, 'key', a.key, 'fingerprint', a.fingerprint)
    redis.call('SET', a.key, a.id)
  end
end

local function keep(...)
  for _, name in ipairs({...}) do
    if a[name] then set(a.id, name, a[name]) end
  end
end

-- The placeholder lets RPUSHX add chunks only while the list exists and has its expiry.
function operations.stage()
  redis.call('RPUSH', a.key, '')
  redis.call('EXPIRE', a.key, a.seconds)
end

function operations.enqueue()
  local reply = earlier()
  if not reply and redis.call('ZCARD', 'stls:queue') >= tonumber(a.max_queued) then
    reply = {'overloaded'}
  end
  if reply then
    drop_staged()
    return reply
  end
  refuse_if_full()
  local input = 'stls:input:' .. a.id
  if a.staged then adopt_staged(input) else redis.call('RPUSH', input, a.input) end
  create('queued', now - a.age, 'attempts', 0, 'input_chunks', a.chunks or 1, 'notes', a.notes)
  keep('progress', 'checkpoint', 'result')
  redis.call('ZADD', 'stls:queue', now, a.id)
  return {'new', row(a.id), unannounced()}
end

-- A job that was solved inline.
function operations.record()
  local reply = earlier()
  if reply then
    drop_staged()
    return reply
  end
  refuse_if_full()
  if a.staged then adopt_staged('stls:result:' .. a.id) end
  create('succeeded', now - a.age, 'attempts', 1, 'started', now - a.ran, 'finished', now,
    'expires', now + a.ttl, a.staged and 'result_chunks' or 'result', a.chunks or a.result)
  expire(a.id, a.owner, 'succeeded', now + a.ttl, a.key)
  return {'new', now}
end

operations.check = refuse_if_full
