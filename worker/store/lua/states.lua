-- How jobs and parts move between states. Shared by change.lua and runs.lua.

local function announce(id, status) redis.call('PUBLISH', 'stls:changes', id .. ' ' .. status) end
local function unset(id, ...) redis.call('HDEL', key(id), ...) end
local function has(id, name) return redis.call('HEXISTS', key(id), name) == 1 end

local function end_lease(task)
  unset(task, 'run', 'claimed', 'worker')
  if redis.call('ZREM', leases_of(task), task) == 1 then
    redis.call('SET', 'stls:freed', 1, 'PX', 1000)
  end
end

local function unlist(id)
  local owner, status = get(id, 'owner', 'status')
  if owner then redis.call('ZREM', index(owner, status), id) end
end

local function move(id, status)
  unlist(id)
  local owner, created = get(id, 'owner', 'created')
  set(id, 'status', status)
  redis.call('ZADD', index(owner, status), created, id)
  announce(id, status)
end

-- Takes a job and its parts from the queue and from their runs.
local function withdraw(id)
  redis.call('ZREM', 'stls:queue', id)
  end_lease(id)
  for _, part in ipairs(redis.call('SMEMBERS', 'stls:parts:' .. id)) do
    end_lease(part)
    redis.call('UNLINK', key(part))
  end
  redis.call('UNLINK', 'stls:parts:' .. id, 'stls:free:' .. id)
end

local function conclude(id, status, failure)
  withdraw(id)
  move(id, status)
  set(id, 'finished', now, 'expires', now + a.ttl)
  if failure then set(id, 'error', failure) end
  if is_batch(id) then
    local ending = status == 'succeeded' and (get(id, 'stopping') or 'completed') or status
    set(id, 'result', tally(id, ',"termination":"' .. ending .. '","warnings":' .. get(id, 'notes')))
  else
    redis.call('UNLINK', 'stls:outcomes:' .. id)
  end
  if has(id, 'result') or has(id, 'result_chunks') then unset(id, 'progress') end
  unset(id, 'cancel', 'checkpoint', 'notes', 'input_chunks', 'stopping')
  redis.call('UNLINK', 'stls:input:' .. id)
  local owner, idempotency_key = get(id, 'owner', 'key')
  expire(id, owner, status, now + a.ttl, idempotency_key)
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
  return has(id, 'checkpoint') and not has(id, 'result') and not has(id, 'result_chunks')
end

-- A proof keeps the last state of each part, to join them.
local function close_part(part)
  local id, checkpoint = job_of(part), get(part, 'checkpoint')
  if not is_batch(id) then redis.call('HSET', 'stls:outcomes:' .. id, part, checkpoint) end
  end_lease(part)
  redis.call('SREM', 'stls:parts:' .. id, part)
  redis.call('UNLINK', key(part))
end

-- Brings a divided job's status into line with its parts. After the last, a batch has ended, and
-- a proof goes to the head of the queue for one run that joins them.
local function follow_parts(id)
  local cancel, stopping, status = get(id, 'cancel', 'stopping', 'status')
  if cancel or stopping then
    for _, part in ipairs(redis.call('LRANGE', 'stls:free:' .. id, 0, -1)) do close_part(part) end
    redis.call('UNLINK', 'stls:free:' .. id)
    redis.call('ZREM', 'stls:queue', id)
  end
  if is_divided(id) then
    if runs_of(id) == 0 and status ~= 'queued' then move(id, 'queued') end
  elseif is_batch(id) then
    conclude(id, cancel and 'cancelled' or 'succeeded')
  else
    move(id, 'queued')
    unset(id, 'stopping')
    if cancel then set(id, 'cancel', 'asked') end
    add(id, 'attempts', -1)
    redis.call('ZADD', 'stls:queue', 0, id)
  end
end

-- Frees a job or a part for any worker, from the time `place`.
local function requeue(task, place)
  local id = job_of(task)
  end_lease(task)
  redis.call('ZADD', 'stls:queue', place, id)
  if task == id then return move(id, 'queued') end
  redis.call('LPUSH', 'stls:free:' .. id, task)
  follow_parts(id)
end
