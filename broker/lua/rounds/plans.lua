-- Live plans. The rules run in the API, on what it read at some version of all plans together,
-- and their result is stored only if that is still the version. A READER is an account, or
-- "operator".
--
--   plans_version        string  rises with each event, and each round that opens or settles
--   plans_turn           string  who is working on the next version; it expires
--   outages              hash    id -> the outage, as JSON
--   outage_ends          zset    the same ids, by their ends
--   amended:READER       zset    rounds with changes for the reader, by the version of the last
--   credits              hash    currency -> all credits so far, as a float, for the metrics
--   event_answer:KEY     string  what an event with this idempotency key was told; it expires
--   gone                 zset    "ID START END" of each settled round that was deleted, by start
--   deletions            string  how many rounds were deleted since that list began
--   unlisted_until       string  a time by which any others had been deleted
--   ID:sales:ACCOUNT     parts   what it won, in brief, for invoices
--   ID:event_answers     set     the KEYs of the answers that tell of this round; it expires
--   ID:events            list    each event with what it changed, compressed
--   ID:updates:READER    list    the same, as the reader sees it; see clearing/results/live.py
--   ID:changes:READER    zset    what the reader was told of each version, by version

local EVENT_ANSWER_SECONDS = 86400

local function version() return tonumber(call('GET', 'plans_version') or 0) end

-- The turn only saves work that would be refused, and keeps quick events from starving slow ones.
function operations.take_turn(holder, lease_ms)
  if (call('GET', 'plans_turn') or holder) ~= holder then return {'busy'} end
  fleeting('SET', 'plans_turn', holder, 'PX', lease_ms)
  return {'ok', version(), now}
end

function operations.end_turn(holder)
  if call('GET', 'plans_turn') == holder then fleeting('DEL', 'plans_turn') end
  return {'ok'}
end

local function amend(cursor, id, revision, events, booker, readers)
  if state(id) ~= 'settled' then return end -- it was deleted, or cancelled as it settled
  for _, event in ipairs(events) do call('RPUSH', id .. ':events', event) end
  set(id, 'revision', revision, 'events', call('LLEN', id .. ':events'))
  if booker and call('HSETNX', id .. ':accounts', booker[1], booker[2]) == 1 then
    call('HINCRBY', id .. ':namesakes', booker[3], 1)
  end
  for _, each in ipairs(readers) do
    local reader, updates, changes = unpack(each)
    for _, update in ipairs(updates) do call('RPUSH', id .. ':updates:' .. reader, update) end
    if changes ~= '' then
      call('ZADD', id .. ':changes:' .. reader, cursor, changes)
      call('ZADD', 'amended:' .. reader, cursor, id)
    end
  end
end

-- Runs another operation, if one is named, and stores a plans.Turn with it.
function operations.in_turn(expected, packed, operation, ...)
  if version() ~= tonumber(expected) then return {'changed'} end
  local result = operation and operations[operation](...) or {'ok'}
  if result[1] ~= 'ok' then return result end
  local rounds, outages, counts, credits, answer = unpack(cmsgpack.unpack(packed))
  local cursor = call('INCR', 'plans_version')
  call_outside('SET', 'format', FORMAT)
  for _, round in ipairs(rounds) do
    amend(cursor, unpack(round))
    if answer then
      call('SADD', round[1] .. ':event_answers', answer[1])
      call('EXPIRE', round[1] .. ':event_answers', EVENT_ANSWER_SECONDS)
    end
  end
  for _, outage in ipairs(outages) do
    local id, end_ms, fields = unpack(outage)
    call('HSET', 'outages', id, fields)
    call('ZADD', 'outage_ends', end_ms, id)
  end
  for name, amount in pairs(counts) do count(name, amount) end
  for currency, amount in pairs(credits) do call('HINCRBYFLOAT', 'credits', currency, amount) end
  if answer then call('SET', 'event_answer:' .. answer[1], answer[2], 'EX', EVENT_ANSWER_SECONDS) end
  return result
end

function operations.outages_after(from_ms)
  local found = {'ok'}
  for _, id in ipairs(call('ZRANGEBYSCORE', 'outage_ends', from_ms, '+inf')) do
    table.insert(found, call('HGET', 'outages', id))
  end
  return found
end

-- For each round, what the reader was told of its next versions: a text and its version in turn.
function operations.changes_after(reader, after, most)
  local found = {'ok'}
  for _, id in ipairs(call('ZRANGEBYSCORE', 'amended:' .. reader, '(' .. after, '+inf')) do
    local key = id .. ':changes:' .. reader
    table.insert(found, call('ZRANGEBYSCORE', key, '(' .. after, '+inf', 'WITHSCORES', 'LIMIT', 0, most))
  end
  return found
end

-- In one step, so that a round which is being deleted is either among the rounds or gone.
function operations.period(from_ms, to_ms)
  local ids = {}
  for _, id in ipairs(overlapping(from_ms, to_ms)) do
    if tonumber(get(id, 'start_ms')) >= tonumber(from_ms) then table.insert(ids, id) end
  end
  local unlisted = (call('GET', 'serial') or 0) - call('ZCARD', 'all') - (call('GET', 'deletions') or 0)
  -- Rounds that were deleted before there was a list had ended by the time it was first asked.
  if unlisted > 0 then call('SET', 'unlisted_until', now, 'NX') end
  local gone = call('ZRANGEBYSCORE', 'gone', from_ms, '(' .. to_ms)
  return {'ok', now, gone, unlisted, call('GET', 'unlisted_until') or 0, unpack(records(ids), 2)}
end

local delete_round = operations.delete_round

function operations.delete_round(id)
  local answer = operations.check_deletable(id)
  if answer[1] ~= 'ok' then return answer end
  if state(id) == 'settled' then
    local start_ms = get(id, 'start_ms')
    call('ZADD', 'gone', start_ms, id .. ' ' .. start_ms .. ' ' .. get(id, 'end_ms'))
  end
  call('INCR', 'deletions')
  -- Emptied, and not deleted, or a repeat of an outage would be applied again.
  for _, key in ipairs(call('SMEMBERS', id .. ':event_answers')) do
    call('SET', 'event_answer:' .. key, '', 'XX', 'KEEPTTL')
  end
  for _, name in ipairs({':events', ':event_answers'}) do call('UNLINK', id .. name) end
  local readers = call('HKEYS', id .. ':accounts')
  table.insert(readers, 'operator')
  for _, reader in ipairs(readers) do
    for _, name in ipairs({':updates:', ':changes:', ':sales:'}) do
      call('UNLINK', id .. name .. reader)
    end
    call('ZREM', 'amended:' .. reader, id)
  end
  return delete_round(id)
end
