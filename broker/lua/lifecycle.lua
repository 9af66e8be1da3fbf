-- How a clearing's jobs are announced, opened and closed, and how it ends.
--
-- Celery's messages are pushed from here, so each is sent in the step that opens its job, even in
-- a full Redis. A message is only a hint that a job waits: it may be lost, or come twice.

local MAX_QUICK_TASKS = $max_quick_tasks
local NO_ARGUMENTS = 'k5CAgA==' -- [[], {}, {}] as msgpack, in base64
local offered = {} -- the jobs that this step leaves waiting

local function split(job) return string.match(job, '^(%w+)/(%a+)/(%d+)') end

-- As `queue_names` in records.py. Any engine may select, but only the one that did can read the book.
local function queue_of(job, is_quick)
  local id, kind = split(job)
  local queue = kind == 'select' and 'queue:select' or 'queue:' .. kind .. ':' .. get(id, 'engine')
  return is_quick and queue .. ':quick' or queue
end

local function offer(job)
  call('ZREM', 'leases', job)
  call('ZADD', 'waiting', now, job)
  table.insert(offered, job)
end

local function send(job)
  local id, kind = split(job)
  local queue = queue_of(job, tonumber(get(id, 'tasks')) <= MAX_QUICK_TASKS and not get(id, 'slow'))
  call('LPUSH', queue, cjson.encode({
    body = NO_ARGUMENTS,
    ['content-type'] = 'application/x-msgpack',
    ['content-encoding'] = 'binary',
    headers = {task = 'stargs.' .. kind, id = job},
    properties = {
      body_encoding = 'base64',
      delivery_tag = job,
      delivery_info = {exchange = '', routing_key = queue},
    },
  }))
end

local function send_offered()
  for _, job in ipairs(offered) do
    if call('ZSCORE', 'waiting', job) then send(job) end -- this step may since have taken it
  end
end

local scanned, queued = {}, {}

local function has_message(job)
  for _, queue in ipairs({queue_of(job, true), queue_of(job, false)}) do
    if not scanned[queue] then
      scanned[queue] = true
      for _, message in ipairs(call('LRANGE', queue, 0, -1)) do
        pcall(function() queued[queue .. cjson.decode(message).headers.id] = true end)
      end
    end
    if queued[queue .. job] then return true end
  end
  return false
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

-- Nil for a job that is not open.
local function attempts_at(job) return tonumber(call('HGET', split(job) .. ':jobs', job)) end

-- Only enough chunks are out to keep the workers busy, so that clearings take turns in the queue.
local function advance(id)
  if get(id, 'priced_ms') then return end
  local chunks, opened = tonumber(get(id, 'chunks')), tonumber(get(id, 'chunks_opened'))
  local finished = opened - call('HLEN', id .. ':jobs')
  local wanted = math.min(chunks, finished + 2 * math.max(census(get(id, 'engine')).processes, 1))
  for index = opened, wanted - 1 do open(id, 'price', index) end
  if wanted > opened then set(id, 'chunks_opened', wanted) end
  if finished == chunks then
    if chunks == 0 then -- there may be winners all the same, if none has a margin
      set(id, 'winners_priced', get(id, 'winners'))
      count('winners_priced', get(id, 'winners'))
    end
    set(id, 'priced_ms', now)
    open(id, 'settle', 0)
  end
end

local function drop_work(id)
  for _, job in ipairs(call('HKEYS', id .. ':jobs')) do close(job) end
  for _, name in ipairs({':packed', ':book', ':rivals'}) do call('UNLINK', id .. name) end
  call('HDEL', id .. ':record', 'packed_by', 'waits_for_room')
end

local function index_as_ended(id)
  call('ZADD', 'ended:' .. get(id, 'state'), call('ZSCORE', 'clearings', id), id)
end

local function conclude(id, state)
  drop_work(id)
  set(id, 'state', state, 'ended_ms', now)
  index_as_ended(id)
  call('ZREM', 'pending', id)
  call('ZREM', 'deadlines', id)
  count('outcome:' .. state, 1)
end

local function fail(id, cause)
  set(id, 'error', cause)
  conclude(id, 'failed')
end
