-- What clients and operators do with clearings. store.py calls these.

local AGES_AT_A_TIME = 100 -- so that no step keeps others waiting

function operations.submit(id, most_pending, key, market, market_parts, packed, packed_parts, ...)
  local function decline(answer)
    call('UNLINK', market)
    call('UNLINK', packed)
    return answer
  end
  local earlier = key ~= '' and call('HGET', 'idempotency', key)
  if earlier or get(id, 'state') then return decline(record(earlier or id)) end
  if call('ZCARD', 'pending') >= tonumber(most_pending) then return decline('full') end
  if not (is_whole(market, market_parts) and is_whole(packed, packed_parts)) then
    return decline('lost')
  end
  if market_parts ~= '0' then adopt(market, id .. ':market') end
  if packed_parts ~= '0' then adopt(packed, id .. ':packed') end
  set(id, 'format', FORMAT, 'id', id, 'state', 'queued', 'created_ms', now, 'key', key, ...)
  if key ~= '' then call('HSET', 'idempotency', key, id) end
  if get(id, 'limit_ms') then call('ZADD', 'deadlines', now + get(id, 'limit_ms'), id) end
  call('ZADD', 'clearings', call('INCR', 'serial'), id)
  call('ZADD', 'pending', now, id)
  open(id, 'select', 0)
  return record(id)
end

function operations.cancel(id)
  if call('ZSCORE', 'pending', id) then conclude(id, 'cancelled') end
end

-- `limit_ms` holds for every clearing, unless it is 0. Returns the ids of those that failed.
function operations.fail_overdue(limit_ms)
  local failed = {}
  local function stop(id, its_limit_ms)
    fail(id, 'it did not finish within its time limit of ' .. its_limit_ms / 1000 .. ' s')
    table.insert(failed, id)
  end
  for _, id in ipairs(call('ZRANGEBYSCORE', 'deadlines', '-inf', now)) do
    stop(id, get(id, 'limit_ms'))
  end
  if limit_ms ~= '0' then
    for _, id in ipairs(call('ZRANGEBYSCORE', 'pending', '-inf', now - limit_ms)) do
      stop(id, limit_ms)
    end
  end
  return failed
end

function operations.release(id) call('HDEL', id .. ':record', 'held') end

function operations.delete(id)
  if call('ZSCORE', 'pending', id) or get(id, 'held') then return 0 end
  call('HDEL', 'idempotency', get(id, 'key') or '')
  for _, name in ipairs({':record', ':market', ':settlement'}) do call('UNLINK', id .. name) end
  count('erasures', call('ZREM', 'clearings', id))
  return 1
end

-- Returns how many it deleted, and the serial number to go on after, or 0 at the end.
function operations.delete_older(age_ms, after)
  local oldest = call('ZRANGEBYSCORE', 'clearings', '(' .. after, '+inf',
    'WITHSCORES', 'LIMIT', 0, AGES_AT_A_TIME)
  local deleted, cutoff = 0, now - age_ms
  for index = 1, #oldest, 2 do
    local id = oldest[index]
    if tonumber(get(id, 'created_ms')) > cutoff then return {deleted, 0} end
    local ended_ms = tonumber(get(id, 'ended_ms'))
    if ended_ms and ended_ms <= cutoff then deleted = deleted + operations.delete(id) end
  end
  return {deleted, tonumber(oldest[#oldest] or 0)}
end

function operations.add_counts(...)
  local pairs = {...}
  for index = 1, #pairs, 2 do count(pairs[index], pairs[index + 1]) end
end

-- The cluster at this moment, as records.Load. It only reads, so it works when the disk is full.
function operations.measure()
  local depth, pending = call('ZCARD', 'waiting'), call('ZRANGE', 'pending', 0, -1)
  local tasks, live = 0, census()
  for _, id in ipairs(pending) do
    tasks = tasks + get(id, 'tasks')
    if get(id, 'chunks') then depth = depth + get(id, 'chunks') - get(id, 'chunks_opened') end
  end
  local oldest_ms = pending[1] and now - get(pending[1], 'created_ms') or 0
  return {live.workers, live.processes, depth, #pending, tasks, oldest_ms}
end
