#!lua flags=allow-oom
-- Every change to a clearing, each as one atomic step. Called as: operation, arguments...
-- These writes are small, and must work in a full Redis so that clearings can end and be deleted.
-- Lua rounds integers above 2^53, so no money or ticks pass through here.
--
-- The keys of record format 1, all under "stargs:". Times are milliseconds on the server's clock.
--
--   format          string  the record format of this database
--   serial          string  how many clearings were ever accepted
--   clearings       zset    every clearing's id, by serial number
--   pending         zset    ids of those that have not ended, by time of arrival
--   idempotency     hash    SHA-256 of an idempotency key -> id
--   waiting         zset    jobs that no worker holds, by when their message was last seen
--   leases          zset    jobs that a worker holds, by when the lease ends
--   workers         zset    "ENGINE/PROCESSES/NAME", by when the worker counts as gone
--   reconciled      string  present for a moment after each round of the reconciler
--   metrics         hash    counts and histogram buckets; see metrics.py
--   queue:NAME      list    Celery's messages, each with its job's name as its id
--   draft:RANDOM    parts   a value on its way in; it expires unless a step here adopts it
--   ID:record       hash    the fields of records.Clearing, and bookkeeping
--   ID:market       parts   the market as it was posted
--   ID:settlement   parts   the settlement's JSON
--   ID:book         parts   the book and the selection; see codec.py         (until the end)
--   ID:rivals       hash    chunk index -> little-endian int32 positions     (until the end)
--   ID:jobs         hash    each unfinished job -> attempts so far           (until the end)
--
-- "parts" is a hash from 0, 1, 2... to the pieces of one value. A job is named ID/select/0,
-- ID/price/CHUNK or ID/settle/0, and while unfinished it is in either `waiting` or `leases`.
-- Python fills in the two constants.

local FORMAT, BUCKETS_MS = '$format', {$buckets_ms}
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local to_send = {} -- the jobs for which the caller must send a message

local function call(command, key, ...) return redis.call(command, 'stargs:' .. key, ...) end
local function get(id, field) return call('HGET', id .. ':record', field) end
local function set(id, ...) call('HSET', id .. ':record', ...) end
local function record(id) return call('HGETALL', id .. ':record') end
local function count(name, amount) call('HINCRBY', 'metrics', name, amount) end
local function split(job) return string.match(job, '^(%w+)/(%a+)/(%d+)') end

local function observe(name, milliseconds)
  milliseconds = math.max(milliseconds, 0) -- the server's clock may be set back
  count(name .. ':sum_ms', milliseconds)
  for _, bound in ipairs(BUCKETS_MS) do
    if milliseconds <= bound then return count(name .. ':' .. bound, 1) end
  end
  count(name .. ':more', 1)
end

local function is_whole(draft, parts) return call('HLEN', draft) == tonumber(parts) end

local function adopt(draft, key)
  call('RENAME', draft, 'stargs:' .. key)
  call('PERSIST', key)
end

-- Live pricing processes: of one engine version, or of all.
local function processes(engine)
  local total = 0
  for _, worker in ipairs(call('ZRANGEBYSCORE', 'workers', now, '+inf')) do
    local its_engine, its_processes = string.match(worker, '^(%d+)/(%d+)/')
    if not engine or its_engine == engine then total = total + its_processes end
  end
  return total
end

-- Any engine may select, but only the one that did can read the book.
local function queue_of(job)
  local id, kind = split(job)
  return kind == 'select' and 'queue:select' or 'queue:' .. kind .. ':' .. get(id, 'engine')
end

local function offer(job)
  call('ZREM', 'leases', job)
  call('ZADD', 'waiting', now, job)
  table.insert(to_send, {job, queue_of(job)})
end

local function open(id, kind, index)
  local job = id .. '/' .. kind .. '/' .. index
  call('HSET', id .. ':jobs', job, 0)
  offer(job)
end

local function close(job)
  call('HDEL', split(job) .. ':jobs', job)
  call('ZREM', 'waiting', job)
  call('ZREM', 'leases', job)
end

local function is_open(job, engine)
  local id, kind = split(job)
  return call('HEXISTS', id .. ':jobs', job) == 1
    and (kind == 'select' or get(id, 'engine') == engine)
end

local function drop_work(id)
  for _, job in ipairs(call('HKEYS', id .. ':jobs')) do close(job) end
  call('UNLINK', id .. ':book')
  call('UNLINK', id .. ':rivals')
end

local function conclude(id, state)
  drop_work(id)
  set(id, 'state', state, 'ended_ms', now)
  call('ZREM', 'pending', id)
  count('outcome:' .. state, 1)
end

local function fail(id, cause)
  set(id, 'error', cause)
  conclude(id, 'failed')
end

-- Only enough chunks are out to keep the workers busy, so that clearings take turns in the queue.
local function advance(id)
  local chunks, opened = tonumber(get(id, 'chunks')), tonumber(get(id, 'chunks_opened'))
  local stored = call('HLEN', id .. ':rivals')
  local wanted = math.min(chunks, stored + 2 * math.max(processes(get(id, 'engine')), 1))
  for index = opened, wanted - 1 do open(id, 'price', index) end
  if wanted > opened then set(id, 'chunks_opened', wanted) end
  if stored == chunks and not get(id, 'priced_ms') then
    set(id, 'priced_ms', now)
    open(id, 'settle', 0)
  end
end

local operations = {}

function operations.submit(id, draft, parts, most_pending, key, fingerprint, ...)
  local earlier = key ~= '' and call('HGET', 'idempotency', key)
  if earlier or get(id, 'state') then
    call('UNLINK', draft)
    return {'accepted', record(earlier or id)}
  elseif call('ZCARD', 'pending') >= tonumber(most_pending) then
    call('UNLINK', draft)
    return {'full'}
  elseif not is_whole(draft, parts) then
    return {'lost'}
  end
  adopt(draft, id .. ':market')
  call('SET', 'format', FORMAT)
  set(id, 'format', FORMAT, 'id', id, 'state', 'queued', 'created_ms', now,
    'key', key, 'fingerprint', fingerprint, ...)
  if key ~= '' then call('HSET', 'idempotency', key, id) end
  call('ZADD', 'clearings', call('INCR', 'serial'), id)
  call('ZADD', 'pending', now, id)
  open(id, 'select', 0)
  return {'accepted', record(id)}
end

function operations.claim(job, engine, lease_ms)
  if not is_open(job, engine) or call('ZREM', 'waiting', job) == 0 then return 0 end
  local id = split(job)
  call('ZADD', 'leases', now + lease_ms, job)
  if get(id, 'state') == 'queued' then set(id, 'state', 'selecting', 'started_ms', now) end
  return call('HINCRBY', id .. ':jobs', job, 1)
end

-- A lease that ended can be taken up again, as long as nobody else has claimed the job.
function operations.renew(job, attempt, lease_ms)
  if call('HGET', split(job) .. ':jobs', job) ~= attempt then return 0 end
  call('ZREM', 'waiting', job)
  call('ZADD', 'leases', now + lease_ms, job)
  return 1
end

function operations.give_up(job, attempt, pause_ms, cause)
  if operations.renew(job, attempt, pause_ms) == 0 then return 0 end
  set(split(job), 'cause:' .. job, cause)
  return 1
end

function operations.refuse(job, engine, cause)
  if is_open(job, engine) then fail(split(job), cause) end
end

-- The three results. The first to arrive counts, whoever holds the lease: all would be equal.
function operations.store_selection(job, engine, draft, parts, winners, chunks)
  if not (is_open(job, engine) and is_whole(draft, parts)) then return call('UNLINK', draft) end
  local id = split(job)
  close(job)
  adopt(draft, id .. ':book')
  call('HSETNX', id .. ':record', 'started_ms', now) -- a restart since the claim has cleared it
  set(id, 'state', 'pricing', 'selected_ms', now, 'engine', engine,
    'winners', winners, 'chunks', chunks, 'chunks_opened', 0)
  advance(id)
end

function operations.store_rivals(job, engine, rivals, winners)
  if not is_open(job, engine) then return end
  local id, _, index = split(job)
  close(job)
  call('HSET', id .. ':rivals', index, rivals)
  call('HINCRBY', id .. ':record', 'winners_priced', winners)
  count('winners_priced', winners)
  advance(id)
end

function operations.store_settlement(job, engine, draft, parts)
  if not (is_open(job, engine) and is_whole(draft, parts)) then return call('UNLINK', draft) end
  local id = split(job)
  adopt(draft, id .. ':settlement')
  conclude(id, 'settled')
  observe('clearing', now - get(id, 'created_ms'))
  observe('queue', get(id, 'started_ms') - get(id, 'created_ms'))
  observe('select', get(id, 'selected_ms') - get(id, 'started_ms'))
  observe('price', get(id, 'priced_ms') - get(id, 'selected_ms'))
  observe('settle', now - get(id, 'priced_ms'))
end

function operations.cancel(id)
  if call('ZSCORE', 'pending', id) then conclude(id, 'cancelled') end
end

function operations.delete(id)
  if call('ZSCORE', 'pending', id) then return 0 end
  call('HDEL', 'idempotency', get(id, 'key') or '')
  for _, name in ipairs({':record', ':market', ':settlement'}) do call('UNLINK', id .. name) end
  call('ZREM', 'clearings', id)
  return 1
end

local function retry(job)
  local _, kind = split(job)
  count(kind == 'price' and 'chunk_retries' or 'coordinator_retries', 1)
  offer(job)
end

-- Returns the ids of the clearings that ran out of attempts.
local function retry_ended_leases(most_attempts)
  local failed = {}
  for _, job in ipairs(call('ZRANGEBYSCORE', 'leases', '-inf', now)) do
    local id, kind, index = split(job)
    local attempts = tonumber(call('HGET', id .. ':jobs', job)) -- nil if a sibling just failed
    if attempts and attempts < most_attempts then
      retry(job)
    elseif attempts then
      local work = ({select = 'selection', price = 'chunk ' .. index, settle = 'settling'})[kind]
      local cause = get(id, 'cause:' .. job) or 'its worker died or stopped answering'
      fail(id, work .. ' was given up after ' .. attempts .. ' attempts: ' .. cause)
      table.insert(failed, id)
    end
  end
  return failed
end

-- A job may wait long in a busy queue, so only one whose message is gone is sent again.
local function retry_lost_messages(patience_ms)
  local scanned, queued = {}, {}
  for _, job in ipairs(call('ZRANGEBYSCORE', 'waiting', '-inf', now - patience_ms)) do
    local queue = queue_of(job)
    if not scanned[queue] then
      scanned[queue] = true
      for _, message in ipairs(call('LRANGE', queue, 0, -1)) do
        pcall(function() queued[queue .. cjson.decode(message).headers.id] = true end)
      end
    end
    if queued[queue .. job] then call('ZADD', 'waiting', now, job) else retry(job) end
  end
end

-- After an upgrade no worker may be left that can read a book. Then the clearing starts over.
local function follow_workers(id)
  if processes(get(id, 'engine')) > 0 then return advance(id) end
  drop_work(id)
  call('HDEL', id .. ':record', 'started_ms', 'selected_ms', 'priced_ms', 'engine', 'winners',
    'winners_priced', 'chunks')
  set(id, 'state', 'queued')
  open(id, 'select', 0)
end

function operations.reconcile(worker, lease_ms, most_attempts, round_ms)
  call('ZREMRANGEBYSCORE', 'workers', '-inf', now)
  call('ZADD', 'workers', now + lease_ms, worker)
  if not call('SET', 'reconciled', 1, 'NX', 'PX', round_ms) then return {} end
  local failed = retry_ended_leases(tonumber(most_attempts))
  retry_lost_messages(lease_ms / 2)
  for _, id in ipairs(call('ZRANGE', 'pending', 0, -1)) do
    if get(id, 'state') == 'pricing' then follow_workers(id) end
  end
  return failed
end

function operations.leave(worker) call('ZREM', 'workers', worker) end

function operations.measure()
  local depth, pending = call('ZCARD', 'waiting'), call('ZRANGE', 'pending', 0, -1)
  local tasks = 0
  for _, id in ipairs(pending) do
    tasks = tasks + get(id, 'tasks')
    if get(id, 'chunks') then depth = depth + get(id, 'chunks') - get(id, 'chunks_opened') end
  end
  local oldest_ms = pending[1] and now - get(pending[1], 'created_ms') or 0
  return {processes(), depth, #pending, tasks, oldest_ms}
end

local format = call('GET', 'format')
if format and format ~= FORMAT then return redis.error_reply('FORMAT ' .. format) end
return {operations[ARGV[1]](unpack(ARGV, 2)) or 0, to_send}
