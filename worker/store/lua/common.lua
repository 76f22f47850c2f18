-- Shared by the other scripts. ARGV is an operation's name, then its arguments as name, value.
-- Times are microseconds on Redis's clock.
--
--   stls:job:<id>                hash   the record
--   stls:input:<id>              list   the problem in chunks, until the job ends
--   stls:result:<id>             list   a result too large for the record
--   stls:index:<owner>:<status>  zset   ids by time of creation
--   stls:key:<owner>:<digest>    string the id that an Idempotency-Key stands for
--   stls:queue                   zset   queued ids by the time their turn comes
--   stls:leases                  zset   running ids by the time their lease runs out
--   stls:expiries                zset   "<id> <index>" by the time the job expires
--   stls:workers                 zset   <host>:<pid>:<processes> by the time they count as dead
--   stls:counts                  hash   totals for the metrics
--   stls:sweep                   hash   when the last sweep ran, and until when sweeps hold off
--   stls:staged:<token>          list   a large value on its way in; expires
--   stls:freed                   string set for a moment after a run ends; expires
--   stls:tight                   string set while memory is nearly full; expires
--   stls:messages                list   Celery's queue

local FORMAT = 1

local operations, a = {}, {}
for i = 2, #ARGV, 2 do a[ARGV[i]] = ARGV[i + 1] end

local clock = redis.call('TIME')
local now = clock[1] * 1000000 + clock[2]

local function key(id) return 'stls:job:' .. id end
local function index(owner, status) return 'stls:index:' .. owner .. ':' .. status end
local function get(id, ...) return unpack(redis.call('HMGET', key(id), ...)) end
local function set(id, ...) redis.call('HSET', key(id), ...) end
local function count(name) redis.call('HINCRBY', 'stls:counts', name, 1) end
local function owned(id) return get(id, 'owner') == a.owner end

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
  if idempotency_key then redis.call('PEXPIREAT', idempotency_key, at) end
  redis.call('ZADD', 'stls:expiries', expires, id .. ' ' .. index(owner, status))
  count(status)
end

-- New work stops short of maxmemory, which leaves room for the accepted jobs' messages.
local function nearly_full()
  local info = redis.pcall('INFO', 'memory')
  if type(info) ~= 'string' then return false end
  local limit = tonumber(string.match(info, '\nmaxmemory:(%d+)') or 0)
  return limit > 0 and tonumber(string.match(info, 'used_memory:(%d+)')) > 0.95 * limit
end

-- How many queued jobs have no message waiting to wake a worker.
local function unannounced()
  return redis.call('ZCARD', 'stls:queue') - redis.call('LLEN', 'stls:messages')
end
