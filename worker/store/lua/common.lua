-- Shared by the other scripts. ARGV is an operation's name, then its arguments as name, value.
-- Times are microseconds on Redis's clock.
--
--   stls:job:<id>                hash   the record
--   stls:job:<id>/<n>            hash   the record of a part, until it has ended
--   stls:parts:<id>              set    the parts that have not ended
--   stls:free:<id>               list   those of them that no run holds
--   stls:outcomes:<id>           hash   a batch's results by number; a proof's ended parts
--   stls:input:<id>              list   the problem in chunks, until the job ends
--   stls:result:<id>             list   a result too large for the record
--   stls:index:<owner>:<status>  zset   ids by time of creation
--   stls:key:<owner>:<digest>    string the id that an Idempotency-Key stands for
--   stls:queue                   zset   ids with work for a worker, by the time their turn comes
--   stls:turns                   zset   owners by the time they last got a worker
--   stls:leases                  zset   running ids by the time their lease runs out
--   stls:part-leases             zset   the same for parts
--   stls:expiries                zset   "<id> <index>" by the time the job expires
--   stls:workers                 zset   <host>:<name>:<processes> by the time they count as dead
--   stls:counts                  hash   totals for the metrics
--   stls:sweep                   hash   when the last sweep ran, and until when sweeps hold off
--   stls:staged:<token>          list   a large value on its way in; expires
--   stls:freed                   string set for a moment after a run ends; expires
--   stls:yielding                string set for a moment after a part is told to give way; expires
--   stls:tight                   string set while memory is half full; expires
--   stls:disk                    string the bytes that new work may take on the disk; expires
--   stls:messages                list   Celery's queue

-- A record carries the oldest format that can express it.
local FORMAT, FORMAT_WITH_PARTS = 1, 2
-- Shares of maxmemory. Past the first it is watched. Past the second no inline result is kept,
-- which leaves room for queued work. Past the third no new work is, which leaves room for messages.
local TIGHT, FULL_FOR_INLINE, FULL = 0.5, 0.75, 0.95

local operations, a = {}, {}
for i = 2, #ARGV, 2 do a[ARGV[i]] = ARGV[i + 1] end

local clock = redis.call('TIME')
local now = clock[1] * 1000000 + clock[2]

local function key(id) return 'stls:job:' .. id end
local function index(owner, status) return 'stls:index:' .. owner .. ':' .. status end
local function get(id, ...) return unpack(redis.call('HMGET', key(id), ...)) end
local function set(id, ...) redis.call('HSET', key(id), ...) end
local function add(id, name, step) return redis.call('HINCRBY', key(id), name, step) end
local function count(name) redis.call('HINCRBY', 'stls:counts', name, 1) end
local function owned(id) return get(id, 'owner') == a.owner end

-- A task is what one run holds: a job, "<id>", or a part of one, "<id>/<n>".
local function job_of(task) return string.match(task, '^[^/]*') end
local function leases_of(task) return job_of(task) == task and 'stls:leases' or 'stls:part-leases' end
local function is_batch(id) return get(id, 'kind') == 'batch' end
local function is_divided(id) return redis.call('EXISTS', 'stls:parts:' .. id) == 1 end

local function runs_of(id)
  return redis.call('SCARD', 'stls:parts:' .. id) - redis.call('LLEN', 'stls:free:' .. id)
end

-- The tasks whose lease runs out by `time`.
local function leased(time)
  local tasks = redis.call('ZRANGEBYSCORE', 'stls:leases', '-inf', time)
  for _, part in ipairs(redis.call('ZRANGEBYSCORE', 'stls:part-leases', '-inf', time)) do
    table.insert(tasks, part)
  end
  return tasks
end

local function new_part(id)
  local part = id .. '/' .. (add(id, 'next_part', 1) - 1)
  redis.call('SADD', 'stls:parts:' .. id, part)
  return part
end

local function offer(id, checkpoint)
  local part = new_part(id)
  set(part, 'attempts', 0, 'checkpoint', checkpoint)
  redis.call('RPUSH', 'stls:free:' .. id, part)
  redis.call('ZADD', 'stls:queue', 'NX', now, id)
end

-- A batch's counts as a JSON object, with `more` members.
local function tally(id, more)
  local kind, total, solved, failed, worked = get(id, 'of', 'total', 'solved', 'failed', 'worked')
  return string.format('{"kind":"%s","total":%s,"solved":%s,"failed":%s,"seconds":%.6f',
    kind, total, solved, failed, worked / 1e6) .. more .. '}'
end

local function summary(id)
  return {id, get(id, 'kind', 'solver', 'status', 'attempts', 'created', 'started', 'finished',
    'expires')}
end

local function row(id)
  local values = summary(id)
  values[10], values[11], values[12], values[13] =
    get(id, 'progress', 'result', 'error', 'result_chunks')
  -- A job that waits for another turn holds its answer so far, shown only if it is cancelled.
  if values[4] == 'queued' then values[11], values[13] = false, false end
  return values
end

-- The reply for an Idempotency-Key that has been used, else nil.
local function earlier()
  local id = a.key and redis.call('GET', a.key)
  local fingerprint = id and get(id, 'fingerprint')
  if not fingerprint then return nil end
  return fingerprint == a.fingerprint and {'earlier', row(id)} or {'conflict'}
end

local function adopt_staged(target)
  if redis.call('LLEN', a.staged) ~= a.chunks + 1 then
    error({err = 'ERR a value was lost while it was being written'})
  end
  redis.call('LPOP', a.staged)
  redis.call('RENAME', a.staged, target)
  redis.call('PERSIST', target)
end

local function drop_staged()
  if a.staged then redis.call('UNLINK', a.staged) end
end

-- Starts the countdown of an ended job and of all that belongs to it.
local function expire(id, owner, status, expires, idempotency_key)
  local at = math.ceil(expires / 1000)
  redis.call('PEXPIREAT', key(id), at)
  redis.call('PEXPIREAT', 'stls:result:' .. id, at)
  redis.call('PEXPIREAT', 'stls:outcomes:' .. id, at)
  if idempotency_key then redis.call('PEXPIREAT', idempotency_key, at) end
  redis.call('ZADD', 'stls:expiries', expires, id .. ' ' .. index(owner, status))
  count(status)
end

-- The share of maxmemory that is in use, or would be with `more` bytes.
local function memory_used(more)
  local info = redis.pcall('INFO', 'memory')
  local limit = type(info) == 'string' and tonumber(string.match(info, '\nmaxmemory:(%d+)')) or 0
  return limit > 0 and (string.match(info, 'used_memory:(%d+)') + (more or 0)) / limit or 0
end

-- Why `size` more bytes cannot be kept, if so. Otherwise they are taken from the disk's allowance.
local function lack_of_room(size, share)
  local disk = tonumber((redis.call('GET', 'stls:disk')))
  if disk and disk <= size then return 'DISK' end
  -- The memory figures are slow to read.
  local is_watched = size > 50000 or redis.call('EXISTS', 'stls:tight') == 1
  if is_watched and memory_used(size) > share then return 'OOM' end
  if disk and size > 0 then redis.call('DECRBY', 'stls:disk', size) end
end

-- How many queued jobs have no message waiting to wake a worker.
local function unannounced()
  return redis.call('ZCARD', 'stls:queue') - redis.call('LLEN', 'stls:messages')
end
