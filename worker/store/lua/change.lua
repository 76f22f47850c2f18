#!lua flags=allow-oom
-- Changes that are made to jobs from outside their runs. These go on when Redis is full, since
-- ending a job frees its input.

-- A job ends at once only if it waits in the queue and that loses nothing.
function operations.cancel()
  if not owned(a.id) then return false end
  local status, cancel, finished = get(a.id, 'status', 'cancel', 'finished')
  if status == 'queued' and not has_only_a_point(a.id) then
    conclude(a.id, 'cancelled')
  elseif not finished and not cancel then
    set(a.id, 'cancel', 'asked')
    if is_divided(a.id) then follow_parts(a.id) end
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
  unlist(a.id)
  local status, idempotency_key = get(a.id, 'status', 'key')
  if idempotency_key then redis.call('UNLINK', idempotency_key) end
  redis.call('ZREM', 'stls:expiries', a.id .. ' ' .. index(a.owner, status))
  redis.call('UNLINK', key(a.id), 'stls:input:' .. a.id, 'stls:result:' .. a.id,
    'stls:outcomes:' .. a.id)
  announce(a.id, 'deleted')
  return true
end

-- A batch gives up only the problem in hand, unless hardly any other gets solved.
local function gives_up_one_problem(task)
  local id = job_of(task)
  if not is_batch(id) or add(id, 'given_up', 1) > get(id, 'solved') + 3 then return false end
  set(task, 'attempts', 0, 'lost', a.error)
  return true
end

-- A job or a part has lost its worker. Returns the job's id and new status.
local function reclaim(task)
  local id, attempts = job_of(task), get(task, 'attempts')
  local created, cancel, finished = get(id, 'created', 'cancel', 'finished')
  if not attempts or not created or finished then
    withdraw(id)
    end_lease(task)
    return {id, false}
  end
  local is_spent = tonumber(attempts) >= tonumber(a.max_attempts)
  if cancel and task ~= id then
    requeue(task, created)
  elseif cancel and (cancel == 'seen' or is_spent or not has_only_a_point(id)) then
    conclude(id, 'cancelled')
  elseif is_spent and not gives_up_one_problem(task) then
    conclude(id, 'failed', a.error)
  else
    requeue(task, created)
    count('retried')
  end
  return {id, get(id, 'status')}
end

function operations.abandon()
  for _, task in ipairs(leased('+inf')) do
    if get(task, 'run') == a.run then return {reclaim(task)} end
  end
  return {}
end

-- After a gap in the sweeps Redis may have been away, and live workers need time to renew.
local function holding_off()
  local last, hold = unpack(redis.call('HMGET', 'stls:sweep', 'last', 'hold'))
  if not last or now - last > a.lease / 4 then hold = now + math.floor(a.lease / 3) end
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

-- A run may be silent for its whole lease, in one long step, only while its worker is heard from.
local function is_lost(task)
  local ends, worker = redis.call('ZSCORE', leases_of(task), task), get(task, 'worker')
  if not ends then return false end
  return tonumber(ends) <= now or (worker and not redis.call('ZSCORE', 'stls:workers', worker))
end

function operations.sweep()
  if a.worker then redis.call('ZADD', 'stls:workers', now + a.alive_for, a.worker) end
  if memory_used() > TIGHT then redis.call('SET', 'stls:tight', 1, 'EX', 10) end
  prune()
  local reclaimed = {}
  if not holding_off() then
    for _, task in ipairs(leased(now + math.floor(a.lease / 2))) do
      if is_lost(task) then table.insert(reclaimed, reclaim(task)) end
    end
  end
  return {reclaimed, unannounced()}
end
