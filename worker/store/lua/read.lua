#!lua flags=no-writes
-- Questions, which Redis answers even when it cannot write.

function operations.get()
  return owned(a.id) and row(a.id)
end

function operations.find()
  return earlier()
end

-- What a result can be made from, for a job whose cancel no worker has seen.
function operations.remains()
  local cancel, checkpoint, notes, chunks =
    get(a.id, 'cancel', 'checkpoint', 'notes', 'input_chunks')
  return owned(a.id) and cancel == 'asked' and checkpoint and {checkpoint, notes, chunks}
end

-- A batch's results from number `start`, up to `stop` or a few megabytes; false where one is to come.
function operations.outcomes()
  if not owned(a.id) then return false end
  local outcomes, size = {}, 0
  for number = a.start, math.min(a.stop, a.start + 2000) - 1 do
    if size > 4000000 then break end
    local outcome = redis.call('HGET', 'stls:outcomes:' .. a.id, number)
    table.insert(outcomes, outcome)
    size = size + #(outcome or '')
  end
  return outcomes
end

function operations.list()
  local newest = {}
  for status in string.gmatch(a.statuses, '%a+') do
    local found = redis.call('ZREVRANGEBYSCORE', index(a.owner, status), a.before, '-inf',
      'WITHSCORES', 'LIMIT', 0, a.limit + 1)
    for i = 1, #found, 2 do table.insert(newest, {found[i], tonumber(found[i + 1])}) end
  end
  table.sort(newest, function(left, right) return left[2] > right[2] end)
  local limit, rows = tonumber(a.limit), {}
  -- The cursor is a time, so jobs of the same microsecond stay on one page.
  while limit > 1 and #newest > limit and newest[limit][2] == newest[limit + 1][2] do
    limit = limit - 1
  end
  for i = 1, math.min(#newest, limit) do
    local values = summary(newest[i][1])
    -- An expired job stays in its index until the next sweep.
    if values[2] then
      values[10], values[11], values[12] = false, false, get(values[1], 'error')
      table.insert(rows, values)
    end
  end
  return {rows, #newest > limit and newest[limit][2]}
end

function operations.census()
  local running, shared, also_queued = redis.call('ZCARD', 'stls:leases'), {}, 0
  for _, part in ipairs(redis.call('ZRANGE', 'stls:part-leases', 0, -1)) do
    local id = job_of(part)
    if not shared[id] then
      shared[id], running = true, running + 1
      if redis.call('ZSCORE', 'stls:queue', id) then also_queued = also_queued + 1 end
    end
  end
  return {
    redis.call('ZCARD', 'stls:queue') - also_queued,
    running,
    redis.call('ZRANGEBYSCORE', 'stls:workers', now, '+inf'),
    redis.call('HGETALL', 'stls:counts'),
  }
end
