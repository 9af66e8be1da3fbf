-- How a clearing's jobs open and close, and how it ends.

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
    set(id, 'priced_ms', now)
    open(id, 'settle', 0)
  end
end

local function drop_work(id)
  for _, job in ipairs(call('HKEYS', id .. ':jobs')) do close(job) end
  for _, name in ipairs({':packed', ':book', ':rivals'}) do call('UNLINK', id .. name) end
  call('HDEL', id .. ':record', 'packed_by')
end

local function conclude(id, state)
  drop_work(id)
  set(id, 'state', state, 'ended_ms', now)
  call('ZREM', 'pending', id)
  call('ZREM', 'deadlines', id)
  count('outcome:' .. state, 1)
end

local function fail(id, cause)
  set(id, 'error', cause)
  conclude(id, 'failed')
end
