#!lua flags=allow-oom
-- What a run does to the job or part that it holds. These go on when Redis is full.

local function place_of(id) return tonumber((redis.call('ZSCORE', 'stls:queue', id))) end

-- Keys take turns, so that one key's long queue does not hold up another's job.
local function next_in_turn()
  local head = redis.call('ZRANGE', 'stls:queue', 0, 0)[1]
  if not head or place_of(head) == 0 then return head end
  local first = get(head, 'owner')
  for _, owner in ipairs(redis.call('ZRANGE', 'stls:turns', 0, -1)) do
    if owner == first then break end
    for _, id in ipairs(redis.call('ZRANGE', index(owner, 'queued'), 0, 15)) do
      if (place_of(id) or math.huge) <= now then return id end
    end
  end
  return head
end

local function lease(task)
  redis.call('ZADD', leases_of(task), now + a.lease, task)
  set(task, 'run', a.run, 'claimed', now)
  if a.worker then set(task, 'worker', a.worker) end
end

function operations.claim()
  local id, status
  repeat
    id = next_in_turn()
    if not id then return false end
    redis.call('ZREM', 'stls:queue', id)
    status = get(id, 'status')
  until status
  local task = redis.call('LPOP', 'stls:free:' .. id) or id
  local has_more = redis.call('EXISTS', 'stls:free:' .. id)
  if has_more == 1 then redis.call('ZADD', 'stls:queue', now, id) end
  if status ~= 'running' then move(id, 'running') end
  redis.call('ZADD', 'stls:turns', now, (get(id, 'owner')))
  redis.call('HINCRBY', 'stls:counts', 'claimed', 1)
  redis.call('HSETNX', key(id), 'started', now)
  unset(id, 'result', 'result_chunks')
  redis.call('UNLINK', 'stls:result:' .. id)
  lease(task)
  local attempt = add(task, 'attempts', 1)
  set(id, 'attempts', math.max(attempt, tonumber((get(id, 'attempts')))))
  local kind, notes, chunks = get(id, 'kind', 'notes', 'input_chunks')
  local joins = task == id and redis.call('EXISTS', 'stls:outcomes:' .. id)
  return {task, kind, notes, chunks, attempt, has_more, joins, get(task, 'yields', 'checkpoint', 'lost')}
end

-- What this run holds, if it still does. A job's own run holds part 0 once it has divided the job.
local function held()
  local task = is_divided(a.id) and a.id .. '/' .. (a.part or 0) or a.id
  return get(task, 'run') == a.run and task
end

-- A problem that two runs have solved counts once.
local function save_outcomes(task)
  local outcomes, size = {}, 0
  for name, value in pairs(a) do
    local number = string.match(name, '^outcome:(%d+)$')
    if number then outcomes[number], size = value, size + #value end
  end
  if size > 0 and lack_of_room(size, FULL) then return set(a.id, 'stopping', 'memory_limit') end
  for number, outcome in pairs(outcomes) do
    if redis.call('HSETNX', 'stls:outcomes:' .. a.id, number, outcome) == 1 then
      add(a.id, string.sub(outcome, 1, 14) == '{"result":null' and 'failed' or 'solved', 1)
      add(a.id, 'bytes', #outcome)
    end
  end
  if size > 0 then
    -- Attempts count against one problem.
    set(task, 'attempts', 1)
    unset(task, 'lost')
  end
  if add(a.id, 'worked', a.worked) >= tonumber((get(a.id, 'time_limit'))) then
    redis.call('HSETNX', key(a.id), 'stopping', 'time_limit')
  end
  set(a.id, 'progress', tally(a.id, ''))
end

-- A divided proof shows the best that any part has seen. A part that is behind merges again.
local function save_best(task)
  add(a.id, 'nodes', a.nodes - (get(task, 'nodes') or 0))
  set(task, 'nodes', a.nodes)
  local objective, bound = get(a.id, 'objective', 'bound')
  if objective and (tonumber(a.objective) > tonumber(objective)
      or tonumber(a.bound) < tonumber(bound)) then return end
  set(a.id, 'progress', a.progress, 'checkpoint', a.best, 'objective', a.objective, 'bound', a.bound)
end

local function save(task)
  if not a.checkpoint then return end
  set(task, 'checkpoint', a.checkpoint)
  if a.worked then
    save_outcomes(task)
  elseif task == a.id then
    set(a.id, 'progress', a.progress)
    redis.call('UNLINK', 'stls:outcomes:' .. a.id)  -- The checkpoint has joined them.
  elseif a.best then
    save_best(task)
  end
  announce(a.id, 'running')
end

local function idle_workers()
  local processes = 0
  for _, worker in ipairs(redis.call('ZRANGEBYSCORE', 'stls:workers', now, '+inf')) do
    processes = processes + string.match(worker, '%d+$')
  end
  return processes - redis.call('ZCARD', 'stls:leases') - redis.call('ZCARD', 'stls:part-leases')
end

-- Only the latest run gives way: it has the least to lose, and while it is within its slice the
-- queue is moving.
local function began_last(task)
  local claimed = tonumber((get(task, 'claimed'))) or 0
  for _, other in ipairs(leased('+inf')) do
    if (tonumber((get(other, 'claimed'))) or 0) > claimed then return false end
  end
  return true
end

-- Whether a job has waited too long for an idle worker, with none just about to take it.
local function someone_waits()
  return redis.call('ZCOUNT', 'stls:queue', '-inf', now - 500000) > 0
    and redis.call('EXISTS', 'stls:freed') == 0
end

-- A part gives way at once to a job that has fewer workers, but a proof keeps its last worker
-- for a slice, like any job. One part goes at a time, since one worker may be all that is wanted.
local function part_gives_way(idle)
  local own = runs_of(a.id)
  if not (own > 1 or a.may_yield or is_batch(a.id)) or (idle > 0 and not someone_waits()) then
    return false
  end
  for _, other in ipairs(redis.call('ZRANGEBYSCORE', 'stls:queue', '-inf', now, 'LIMIT', 0, 16)) do
    local theirs = runs_of(other)
    if other ~= a.id and (theirs == 0 or theirs + 1 < own) then
      return redis.call('SET', 'stls:yielding', 1, 'NX', 'PX', 150)
    end
  end
  return false
end

local function order(task, idle)
  local cancel, stopping = get(a.id, 'cancel', 'stopping')
  if cancel then
    set(a.id, 'cancel', 'seen')
    return 'cancel'
  end
  if stopping then return 'cancel' end
  if task ~= a.id then return part_gives_way(idle) and 'yield' end
  return a.may_yield and someone_waits() and began_last(task) and 'yield'
end

-- Of a job's running parts, the oldest leads.
local function leads(task)
  local function number(part) return tonumber(string.match(part, '%d+$')) end
  for _, other in ipairs(redis.call('SMEMBERS', 'stls:parts:' .. a.id)) do
    if has(other, 'run') and number(other) < number(task) then return false end
  end
  return true
end

-- Returns an order to stop, how many workers have nothing to do, and whether this run leads.
function operations.beat()
  local task = held()
  if not task then return {'lost', 0, false} end
  if redis.call('ZSCORE', leases_of(task), task) - now < 0.9 * a.lease then
    redis.call('ZADD', leases_of(task), now + a.lease, task)
  end
  save(task)
  local idle = idle_workers()
  local wanted = redis.call('EXISTS', 'stls:queue') == 0 and math.max(idle, 0) or 0
  return {order(task, idle) or false, wanted, leads(task)}
end

-- Gives `parts` new parts away. The run keeps what its checkpoint holds.
function operations.divide()
  local task = held()
  if not task or get(a.id, 'cancel') or get(a.id, 'stopping') then return false end
  if task == a.id then
    end_lease(a.id)
    redis.call('UNLINK', 'stls:outcomes:' .. a.id)
    unset(a.id, 'objective', 'bound')
    set(a.id, 'format', FORMAT_WITH_PARTS, 'next_part', 0, 'nodes', 0)
    task = new_part(a.id)
    set(task, 'attempts', (get(a.id, 'attempts')))
    lease(task)
  end
  save(task)
  for k = 1, a.parts do offer(a.id, a['part:' .. k]) end
  return true
end

local function hand_back(task)
  add(task, 'attempts', -1)
  if a.yield_for then
    add(task, 'yields', 1)
    count('yielded')
  end
  requeue(task, a.yield_for and now + a.yield_for or get(a.id, 'created'))
end

-- Ends a run. `status` is the job's next one, and going back to the queue costs no attempt.
-- A part may also be "finished", or "limited", which stops the other parts.
function operations.settle()
  local task = held()
  if not task then
    drop_staged()
    return false
  end
  save(task)
  local ends_job = a.status == 'succeeded' or a.status == 'failed'
  if ends_job or task == a.id then save_result() else drop_staged() end
  if ends_job then
    conclude(a.id, a.status, a.error)
  elseif task == a.id and get(a.id, 'cancel') then
    conclude(a.id, 'cancelled')
  elseif a.status == 'queued' or task == a.id then
    hand_back(task)
  else
    if a.status == 'limited' then set(a.id, 'stopping', 'limit') end
    close_part(task)
    follow_parts(a.id)
  end
  return (get(a.id, 'status'))
end
