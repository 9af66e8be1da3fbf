-- Which workers live, and the reconciler, which sends lost work again. jobs.py calls these.

local function name_of(worker) return string.match(worker, '^%d+/%d+/(.*)') end

-- Takes pairs of a job and a lease. Returns the jobs whose result is no longer wanted.
-- Any attempt that is still at work keeps the job alive, even one whose lease had ended.
function operations.renew(worker, lease_ms, ...)
  call('ZREMRANGEBYSCORE', 'workers', '-inf', now)
  local name = name_of(worker)
  for _, other in ipairs(call('ZRANGE', 'workers', 0, -1)) do -- its count of processes may change
    if name_of(other) == name then call('ZREM', 'workers', other) end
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
