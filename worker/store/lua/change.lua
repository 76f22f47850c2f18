#!lua flags=allow-oom
-- Changes to accepted jobs. These go on when Redis is full, since ending a job frees its input.

local function announce(id, status) redis.call('PUBLISH', 'stls:changes', id .. ' ' .. status) end

local function withdraw(id)
  local owner, status = get(id, 'owner', 'status')
  if owner then redis.call('ZREM', index(owner, status), id) end
  redis.call('ZREM', 'stls:queue', id)
  if redis.call('ZREM', 'stls:leases', id) == 1 then
    redis.call('SET', 'stls:freed', 1, 'PX', 1000)
  end
end

local function move(id, status)
  withdraw(id)
  local owner, created = get(id, 'owner', 'created')
  set(id, 'status', status)
  redis.call('ZADD', index(owner, status), created, id)
  announce(id, status)
end

local function requeue(id, place)
  move(id, 'queued')
  redis.call('HDEL', key(id), 'run')
  redis.call('ZADD', 'stls:queue', place, id)
end

local function conclude(id, status, failure)
  move(id, status)
  set(id, 'finished', now, 'expires', now + a.ttl)
  if failure then set(id, 'error', failure) end
  local owner, idempotency_key, result, chunks = get(id, 'owner', 'key', 'result', 'result_chunks')
  if result or chunks then redis.call('HDEL', key(id), 'progress') end
  redis.call('HDEL', key(id), 'run', 'claimed', 'cancel', 'checkpoint', 'notes', 'input_chunks')
  redis.call('UNLINK', 'stls:input:' .. id)
  expire(id, owner, status, now + a.ttl, idempotency_key)
end

local function save_progress()
  if a.progress then set(a.id, 'progress', a.progress, 'checkpoint', a.checkpoint) end
end

local function save_result()
  if a.staged then
    adopt_staged('stls:result:' .. a.id)
    set(a.id, 'result_chunks', a.chunks)
  elseif a.result then
    set(a.id, 'result', a.result)
  end
end

-- Whether the job has a best point that no run has made into a result.
local function has_only_a_point(id)
  local function has(name) return redis.call('HEXISTS', key(id), name) == 1 end
  return has('checkpoint') and not has('result') and not has('result_chunks')
end

-- A running job has lost its worker. Returns its id and new status.
local function reclaim(id)
  local attempts, created, cancel = get(id, 'attempts', 'created', 'cancel')
  if not attempts then
    withdraw(id)
    return {id, false}
  end
  local is_spent = tonumber(attempts) >= tonumber(a.max_attempts)
  if cancel and (cancel == 'seen' or is_spent or not has_only_a_point(id)) then
    conclude(id, 'cancelled')
  elseif is_spent then
    conclude(id, 'failed', a.error)
  else
    requeue(id, created)
    count('retried')
  end
  return {id, get(id, 'status')}
end

function operations.claim()
  local id
  repeat
    id = redis.call('ZPOPMIN', 'stls:queue')[1]
    if not id then return false end
  until get(id, 'status')
  move(id, 'running')
  redis.call('ZADD', 'stls:leases', now + a.lease, id)
  redis.call('HINCRBY', key(id), 'attempts', 1)
  redis.call('HSETNX', key(id), 'started', now)
  redis.call('HDEL', key(id), 'result', 'result_chunks')
  redis.call('UNLINK', 'stls:result:' .. id)
  set(id, 'run', a.run, 'claimed', now)
  return {id, get(id, 'kind', 'notes', 'input_chunks', 'attempts', 'yields', 'checkpoint')}
end

-- Only the latest run gives way: it has the least to lose, and while it is within its slice the
-- queue is moving.
local function began_last(id)
  local claimed = tonumber((get(id, 'claimed'))) or 0
  for _, other in ipairs(redis.call('ZRANGE', 'stls:leases', 0, -1)) do
    if (tonumber((get(other, 'claimed'))) or 0) > claimed then return false end
  end
  return true
end

-- Whether a job has waited too long for an idle worker, with none just about to take it.
local function someone_waits()
  return redis.call('ZCOUNT', 'stls:queue', '-inf', now - 500000) > 0
    and redis.call('EXISTS', 'stls:freed') == 0
end

function operations.beat()
  local run, cancel = get(a.id, 'run', 'cancel')
  if run ~= a.run then return 'lost' end
  if redis.call('ZSCORE', 'stls:leases', a.id) - now < 0.9 * a.lease then
    redis.call('ZADD', 'stls:leases', now + a.lease, a.id)
  end
  save_progress()
  if a.progress then announce(a.id, 'running') end
  if cancel then
    set(a.id, 'cancel', 'seen')
    return 'cancel'
  end
  return a.may_yield and someone_waits() and began_last(a.id) and 'yield'
end

-- Ends a run. `status` is the job's next one; going back to the queue costs no attempt.
function operations.settle()
  local run, cancel, created = get(a.id, 'run', 'cancel', 'created')
  if run ~= a.run then
    drop_staged()
    return false
  end
  save_result()
  save_progress()
  if a.status ~= 'queued' then
    conclude(a.id, a.status, a.error)
  elseif cancel then
    conclude(a.id, 'cancelled')
  else
    requeue(a.id, a.yield_for and now + a.yield_for or created)
    redis.call('HINCRBY', key(a.id), 'attempts', -1)
    if a.yield_for then
      redis.call('HINCRBY', key(a.id), 'yields', 1)
      count('yielded')
    end
  end
  return (get(a.id, 'status'))
end

-- A job ends at once only if it waits in the queue and that loses nothing.
function operations.cancel()
  if not owned(a.id) then return false end
  local status, cancel, finished = get(a.id, 'status', 'cancel', 'finished')
  if status == 'queued' and not has_only_a_point(a.id) then
    conclude(a.id, 'cancelled')
  elseif not finished and not cancel then
    set(a.id, 'cancel', 'asked')
  end
  return row(a.id)
end

-- Ends a job whose cancel no worker has seen, with the result that the caller made, if any.
function operations.force_cancel()
  if owned(a.id) and get(a.id, 'cancel') == 'asked' then
    save_result()
    conclude(a.id, 'cancelled')
  end
  drop_staged()
  return owned(a.id) and row(a.id)
end

function operations.delete()
  if not owned(a.id) then return false end
  withdraw(a.id)
  local status, idempotency_key = get(a.id, 'status', 'key')
  if idempotency_key then redis.call('UNLINK', idempotency_key) end
  redis.call('ZREM', 'stls:expiries', a.id .. ' ' .. index(a.owner, status))
  redis.call('UNLINK', key(a.id), 'stls:input:' .. a.id, 'stls:result:' .. a.id)
  announce(a.id, 'deleted')
  return true
end

function operations.abandon()
  for _, id in ipairs(redis.call('ZRANGE', 'stls:leases', 0, -1)) do
    if get(id, 'run') == a.run then return {reclaim(id)} end
  end
  return {}
end

-- After a gap in the sweeps Redis may have been away, and live workers need time to renew.
local function holding_off()
  local last, hold = unpack(redis.call('HMGET', 'stls:sweep', 'last', 'hold'))
  if not last or now - last > a.lease / 2 then hold = now + math.floor(a.lease / 3) end
  redis.call('HSET', 'stls:sweep', 'last', now, 'hold', hold)
  return now < tonumber(hold)
end

local function prune()
  for _, entry in ipairs(redis.call('ZRANGEBYSCORE', 'stls:expiries', '-inf', now,
      'LIMIT', 0, 10000)) do
    local id, listed_in = string.match(entry, '(%S+) (%S+)')
    redis.call('ZREM', listed_in, id)
    redis.call('ZREM', 'stls:expiries', entry)
  end
  redis.call('ZREMRANGEBYSCORE', 'stls:workers', '-inf', now)
end

function operations.sweep()
  if a.worker then redis.call('ZADD', 'stls:workers', now + a.alive_for, a.worker) end
  -- Admission reads the memory figures, which is slow, only while this flag is up.
  if nearly_full() then redis.call('SET', 'stls:tight', 1, 'EX', 10) end
  prune()
  local reclaimed = {}
  if not holding_off() then
    for _, id in ipairs(redis.call('ZRANGEBYSCORE', 'stls:leases', '-inf', now)) do
      table.insert(reclaimed, reclaim(id))
    end
  end
  return {reclaimed, unannounced()}
end
