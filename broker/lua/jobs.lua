-- What workers do with jobs. jobs.py calls these.

local FINDING_BYTES = 4

local function is_open(job, engine)
  local id, kind = split(job)
  return attempts_at(job) and (kind == 'select' or get(id, 'engine') == engine)
end

local function found_in(job)
  local id, kind, index = split(job)
  return kind == 'price' and call('HSTRLEN', id .. ':rivals', index) / FINDING_BYTES or 0
end

function operations.claim(job, engine, lease_ms)
  if not is_open(job, engine) or call('ZREM', 'waiting', job) == 0 then return end
  local id = split(job)
  call('ZADD', 'leases', now + lease_ms, job)
  if get(id, 'state') == 'queued' then set(id, 'state', 'selecting', 'started_ms', now) end
  return {job, call('HINCRBY', id .. ':jobs', job, 1), found_in(job), record(id)}
end

function operations.give_up(job, attempt, pause_ms, cause)
  if attempts_at(job) ~= tonumber(attempt) then return 0 end
  call('ZREM', 'waiting', job)
  call('ZADD', 'leases', now + pause_ms, job)
  set(split(job), 'cause:' .. job, cause)
  return 1
end

-- Redis had no room for the result. That is no fault of the job, so the attempt is not counted.
function operations.postpone(job, attempt, pause_ms)
  if operations.give_up(job, attempt, pause_ms, '') == 0 then return end
  local id = split(job)
  call('HINCRBY', id .. ':jobs', job, -1)
  call('HDEL', id .. ':record', 'cause:' .. job)
  set(id, 'waits_for_room', 1)
end

function operations.refuse(job, engine, cause)
  if is_open(job, engine) then fail(split(job), cause) end
end

local function others_wait(id)
  for _, job in ipairs(call('ZRANGE', 'waiting', 0, call('HLEN', id .. ':jobs'))) do
    if split(job) ~= id then return true end
  end
  return false
end

-- If a result opens just one job, the caller takes it without a message: it has the inputs in
-- memory. But more of the same pricing goes to the back of the queue if another clearing waits.
-- A caller that wants no further job asks for a lease of 0.
local function follow_on(job, engine, lease_ms)
  if #offered ~= 1 or lease_ms == '0' then return end
  local id, kind = split(job)
  local _, next_kind = split(offered[1])
  if next_kind == kind and others_wait(id) then return end
  if next_kind == 'settle' and call('EXISTS', id .. ':market') == 0 then return end -- its sender's
  return operations.claim(offered[1], engine, lease_ms)
end

-- The results. The first to arrive counts, whoever holds the lease: all would be equal.
function operations.store_selection(job, engine, lease_ms, draft, parts, winners, chunks)
  if not (is_open(job, engine) and is_whole(draft, parts)) then
    call('UNLINK', draft)
    return
  end
  local id = split(job)
  close(job)
  adopt(draft, id .. ':book')
  call('HDEL', id .. ':record', 'waits_for_room')
  call('HSETNX', id .. ':record', 'started_ms', now) -- a restart since the claim has cleared it
  set(id, 'state', 'pricing', 'selected_ms', now, 'engine', engine,
    'winners', winners, 'chunks', chunks, 'chunks_opened', 0)
  advance(id)
  return follow_on(job, engine, lease_ms)
end

-- Adds to the `found` findings that a chunk has. What is left of the chunk is a job again.
function operations.store_findings(job, engine, lease_ms, found, findings, winners, is_last)
  if not is_open(job, engine) or found_in(job) ~= tonumber(found) then return end
  local id, _, index = split(job)
  call('HSET', id .. ':rivals', index, (call('HGET', id .. ':rivals', index) or '') .. findings)
  call('HINCRBY', id .. ':record', 'winners_priced', winners)
  count('winners_priced', winners)
  if is_last == '1' then
    close(job)
    advance(id)
  else
    set(id, 'slow', 1)
    open(id, 'price', index)
  end
  return follow_on(job, engine, lease_ms)
end

function operations.store_settlement(job, engine, draft, parts)
  if not (is_open(job, engine) and is_whole(draft, parts)) then return call('UNLINK', draft) end
  local id = split(job)
  adopt(draft, id .. ':settlement')
  conclude(id, 'settled')
  local accept_ms = tonumber(get(id, 'accept_ms')) or 0
  observe('clearing', accept_ms + now - get(id, 'created_ms'))
  observe('accept', accept_ms)
  observe('queue', get(id, 'started_ms') - get(id, 'created_ms'))
  observe('select', get(id, 'selected_ms') - get(id, 'started_ms'))
  observe('price', get(id, 'priced_ms') - get(id, 'selected_ms'))
  observe('settle', now - get(id, 'priced_ms'))
end

-- Which workers live, and the reconciler, which sends lost work again.

local function name_of(worker) return string.match(worker, '^%d+/%d+/(.*)') end

-- Takes pairs of a job and a lease. Returns the jobs whose result is no longer wanted.
-- Any attempt that is still at work keeps the job alive, even one whose lease had ended.
function operations.renew(worker, lease_ms, ...)
  call('ZREMRANGEBYSCORE', 'workers', '-inf', now)
  local name = name_of(worker)
  for _, other in ipairs(call('ZRANGE', 'workers', 0, -1)) do
    if name_of(other) == name and (other ~= worker or lease_ms == '0') then
      call('ZREM', 'workers', other)
      call('DEL', 'reconciled') -- its count of processes has changed, so more chunks may be due
    end
  end
  if lease_ms ~= '0' then call('ZADD', 'workers', now + lease_ms, worker) end
  local held, unwanted = {...}, {}
  for index = 1, #held, 2 do
    local job = held[index]
    if not attempts_at(job) then
      table.insert(unwanted, job)
    elseif attempts_at(job) > 0 then -- at 0, its holder has just handed it back
      call('ZREM', 'waiting', job)
      call('ZADD', 'leases', now + held[index + 1], job)
    end
  end
  return unwanted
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
    local attempts = attempts_at(job) -- nil if a sibling just failed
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
  for _, job in ipairs(call('ZRANGEBYSCORE', 'waiting', '-inf', now - patience_ms)) do
    if has_message(job) then call('ZADD', 'waiting', now, job) else retry(job) end
  end
end

-- After an upgrade no worker may be left that can read a book. Then the clearing starts over.
-- The caller is alive even if a stall has just ended its lease.
local function follow_workers(id, callers_engine)
  local engine = get(id, 'engine')
  if engine == callers_engine or census(engine).workers > 0 then return advance(id) end
  for _, job in ipairs(call('HKEYS', id .. ':jobs')) do
    call('UNLINK', queue_of(job, true))
    call('UNLINK', queue_of(job, false))
  end
  drop_work(id)
  call('HDEL', id .. ':record', 'started_ms', 'selected_ms', 'priced_ms', 'engine', 'winners',
    'winners_priced', 'chunks')
  set(id, 'state', 'queued')
  open(id, 'select', 0)
end

-- Returns the clearings that failed, and the jobs that were sent.
function operations.reconcile(engine, patience_ms, most_attempts, round_ms)
  if call('ZCARD', 'pending') == 0 or not call('SET', 'reconciled', 1, 'NX', 'PX', round_ms) then
    return {{}, {}}
  end
  local failed = retry_ended_leases(tonumber(most_attempts))
  retry_lost_messages(patience_ms)
  for _, id in ipairs(call('ZRANGE', 'pending', 0, -1)) do
    if get(id, 'state') == 'pricing' then follow_workers(id, engine) end
  end
  return {failed, offered}
end
