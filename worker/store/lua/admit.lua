#!lua
-- New jobs. Redis refuses this script when it is out of memory.

local function refuse_if_full(size, share)
  local lack = lack_of_room(size, share)
  if lack then
    drop_staged()
    error({err = lack .. ' the job store is full'})
  end
end

-- A full queue still takes a job from a key that has less than its share of it.
local function queue_is_full()
  return redis.call('ZCARD', 'stls:queue') >= tonumber(a.max_queued)
    and redis.call('ZCARD', index(a.owner, 'queued')) >= tonumber(a.share)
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
  refuse_if_full(tonumber(a.size), a.is_inline and FULL_FOR_INLINE or FULL)
  redis.call('RPUSH', a.key, '')
  redis.call('EXPIRE', a.key, a.seconds)
end

function operations.enqueue()
  local reply = earlier()
  if not reply and queue_is_full() then
    reply = {'overloaded', redis.call('HGET', 'stls:counts', 'claimed')}
  end
  if reply then
    drop_staged()
    return reply
  end
  refuse_if_full(#(a.input or ''), FULL)
  local input = 'stls:input:' .. a.id
  if a.staged then adopt_staged(input) else redis.call('RPUSH', input, a.input) end
  create('queued', now - a.age, 'attempts', 0, 'input_chunks', a.chunks or 1, 'notes', a.notes)
  keep('progress', 'checkpoint', 'result')
  redis.call('ZADD', 'stls:queue', now, a.id)
  redis.call('ZADD', 'stls:turns', 'NX', 0, a.owner)
  if a.total then
    set(a.id, 'format', FORMAT_WITH_PARTS, 'solved', 0, 'failed', 0, 'worked', 0, 'bytes', 0)
    keep('of', 'total', 'time_limit')
    set(a.id, 'progress', tally(a.id, ''))
    offer(a.id, a.first_part)
  end
  return {'new', row(a.id), unannounced()}
end

-- A job that was solved inline.
function operations.record()
  local reply = earlier()
  if reply then
    drop_staged()
    return reply
  end
  refuse_if_full(#(a.result or ''), FULL_FOR_INLINE)
  if a.staged then adopt_staged('stls:result:' .. a.id) end
  create('succeeded', now - a.age, 'attempts', 1, 'started', now - a.ran, 'finished', now,
    'expires', now + a.ttl, a.staged and 'result_chunks' or 'result', a.chunks or a.result)
  expire(a.id, a.owner, 'succeeded', now + a.ttl, a.key)
  return {'new', now}
end

function operations.check() refuse_if_full(0, FULL) end
