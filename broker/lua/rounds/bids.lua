-- Bids. Each request that changes a bidder's bids takes the next number of that bidder's own
-- sequence, so the numbers say nothing of anyone else.
--
--   ID:accounts              hash  account -> its tasks' customer, for all who ever bid in it
--   ID:namesakes             hash  bidder's id -> how many of those accounts had it
--   ID:stations              hash  account -> the stations that it may use, as of the close
--   ID:sequences             hash  account -> its last sequence number
--   ID:weight                hash  account -> the weights of its bids, summed
--   ID:bids:ACCOUNT          hash  name -> "SEQUENCE TIME WEIGHT TERMS"; see records.StoredBid
--   ID:names:ACCOUNT         zset  the same names, in order, for paging
--   ID:staged:TICKET         list  batches of a file on its way in; it expires
--   ID:unwritten:ACCOUNT     list  "SEQUENCE TIME ", then a stored file's batches not yet in `bids`
--   ID:answers:ACCOUNT:HOUR  hash  idempotency key -> what it was told, and REVISION -> the
--                                  account that it was checked against; it expires
--   ID:answer:ACCOUNT:KEY    string  one such answer, in record format 2; it expires
--   ID:line:ACCOUNT          list  tickets of changes that have arrived and wait; it expires
--   ID:tickets               zset  the same tickets, of all accounts, by when their leases end
--
-- A batch is three lists in msgpack: distinct names, their weights and their terms.

local LEASE_MS, STAGED_SECONDS, LONGEST_LINE = 15000, 3600, 256

local function weight_of(stored) return tonumber(string.match(stored, '^%d+ %d+ (%d+)')) end
local function add(id, field, amount) call('HINCRBY', id .. ':record', field, amount) end

local function add_weight(id, account, amount)
  add(id, 'weight', amount)
  call('HINCRBY', id .. ':weight', account, amount)
end

-- The customer is the bidder's id. If that is made again, ID/2 keeps the two bills apart.
local function enrol(id, account, bidder)
  local life = call('HINCRBY', id .. ':namesakes', bidder.id, 1)
  call('HSET', id .. ':accounts', account, life == 1 and bidder.id or bidder.id .. '/' .. life)
  call('HSET', id .. ':stations', account, of_account(account, 'stations') or bidder.stations)
end

-- The limit also holds for the bids that the account has made in rounds that are still open.
function operations.set_stations(bidder_id, stations)
  local account = call('HGET', 'bidders', bidder_id)
  if not account then return {'missing'} end
  for _, id in ipairs(call('ZRANGE', 'agenda', 0, -1)) do
    if state(id) == 'open' then call('HSET', id .. ':stations', account, stations) end
  end
  return revise(account, 'stations', stations)
end

-- The fingerprint of the request that first had this key, its answer, and the account as it was.
local function answer_to(id, account, key)
  if key == '' then return end
  for _, answers in ipairs(answers_keys(id, account)) do
    local stored = call('HGET', answers, key)
    if stored then
      local fingerprint, answer, revision = cmsgpack.unpack(stored)
      return fingerprint, answer, call('HGET', answers, revision)
    end
  end
  local stored = call('GET', id .. ':answer:' .. account .. ':' .. key)
  if stored then return cmsgpack.unpack(stored) end
end

-- The line. One account's changes take effect in the order of their arrival, and one that has a
-- ticket is in time however long it then takes. A ticket is lost only if its lease has run out
-- while something waits for it.

local function first_in_line(id, account, own_ticket)
  local line = id .. ':line:' .. account
  while true do
    local ticket = call('LINDEX', line, 0)
    if not ticket then return '' end
    local lease = call('ZSCORE', id .. ':tickets', ticket)
    if lease and (ticket == own_ticket or tonumber(lease) > now) then return ticket end
    call('LPOP', line)
    call('ZREM', id .. ':tickets', ticket)
  end
end

-- A ticket begins with a digest of its request, so a repeat of one that came in time is in time.
local function repeats_one_in_line(id, account, ticket)
  for _, other in ipairs(call('LRANGE', id .. ':line:' .. account, 0, -1)) do
    local is_alike = string.sub(other, 1, 64) == string.sub(ticket, 1, 64)
    if is_alike and call('ZSCORE', id .. ':tickets', other) then return true end
  end
end

function operations.renew_ticket(id, account, ticket)
  call('ZADD', id .. ':tickets', 'XX', now + LEASE_MS, ticket)
  call('EXPIRE', id .. ':line:' .. account, STAGED_SECONDS)
  return {'ok'}
end

-- Takes a place, or with the same ticket again asks whether its turn has come.
function operations.line_up(id, account, revision, key, ticket)
  if not state(id) then return {'missing'} end
  local answered, _, bidder = answer_to(id, account, key)
  if answered then return {'answered', bidder} end
  local line = id .. ':line:' .. account
  if not call('ZSCORE', id .. ':tickets', ticket) then
    if state(id) == 'open' then
      if of_account(account, 'revision') ~= revision then return {'changed'} end
    elseif state(id) ~= 'closed' or not repeats_one_in_line(id, account, ticket) then
      return {'not_open', state(id)}
    end
    first_in_line(id, account)
    if call('LLEN', line) >= LONGEST_LINE then return {'crowded'} end
    call('RPUSH', line, ticket)
    call('ZADD', id .. ':tickets', 0, ticket)
    operations.renew_ticket(id, account, ticket)
  end
  local time = math.min(now, (get(id, 'closed_ms') or math.huge) - 1)
  return {first_in_line(id, account, ticket) == ticket and 'ok' or 'waiting', time}
end

-- Gives the ticket whose turn it now is.
function operations.leave_line(id, account, ticket)
  call('ZREM', id .. ':tickets', ticket)
  call('LREM', id .. ':line:' .. account, 0, ticket)
  call('UNLINK', id .. ':staged:' .. ticket)
  return {'ok', first_in_line(id, account)}
end

-- How many changes a closed round still waits for. Once it is none, its bids are final.
function operations.awaited(id, most_ms)
  if state(id) ~= 'closed' then return {'ok', 0} end
  local is_overdue = now > get(id, 'closed_ms') + most_ms
  call('ZREMRANGEBYSCORE', id .. ':tickets', '-inf', is_overdue and '+inf' or now)
  return {'ok', call('ZCARD', id .. ':tickets')}
end

-- Batches. No step works through more than two, so Redis serves others in between.

local function weigh(id, account, names, weights)
  local new, more_weight = 0, 0
  for index, old in ipairs(call('HMGET', id .. ':bids:' .. account, unpack(names))) do
    more_weight = more_weight + weights[index] - (old and weight_of(old) or 0)
    if not old then new = new + 1 end
  end
  return new, more_weight
end

local function write(id, account, stamp, names, weights, terms)
  local fields, members = {}, {}
  for index, name in ipairs(names) do
    fields[2 * index - 1], fields[2 * index] = name, stamp .. weights[index] .. ' ' .. terms[index]
    members[2 * index - 1], members[2 * index] = '0', name
  end
  call('HSET', id .. ':bids:' .. account, unpack(fields))
  call('ZADD', id .. ':names:' .. account, unpack(members))
end

-- Whatever reads or changes an account's bids first has the rest of its last file written, and is
-- told to ask again until that is done. So nobody sees half a file, whoever dies meanwhile.
local function catches_up(id, account)
  local unwritten = id .. ':unwritten:' .. account
  local stamp = call('LINDEX', unwritten, 0)
  if not stamp then return false end
  write(id, account, stamp, unpack(cmsgpack.unpack(call('RPOP', unwritten))))
  if call('LLEN', unwritten) == 1 then call('DEL', unwritten) end
  return true
end

-- How many of the batch are new, and what it adds in weight. That holds while the ticket is first.
function operations.stage(id, account, ticket, batch)
  if catches_up(id, account) then return {'again'} end
  call('RPUSH', id .. ':staged:' .. ticket, batch)
  call('EXPIRE', id .. ':staged:' .. ticket, STAGED_SECONDS)
  return {'ok', weigh(id, account, unpack(cmsgpack.unpack(batch)))}
end

local function out_of_turn(id, account, request)
  local ticket = request.ticket
  local is_first = first_in_line(id, account, ticket) == ticket
  if state(id) == 'closed' and ticket ~= '' then return not is_first and {'overdue'} end
  if state(id) ~= 'open' then return {'not_open', state(id)} end
  if not is_first then return {ticket == '' and 'behind' or 'changed'} end
  -- The caller checked the bids against the account as it was. A ticket has settled that already.
  return ticket == '' and of_account(account, 'revision') ~= request.revision and {'changed'}
end

-- Runs `change` if it is in time and in turn, and only once for one key, even after the close.
-- `request` is a map in msgpack: see Bids._change.
local function change_bids(id, account, request, change)
  if not state(id) then return {'missing'} end
  request = cmsgpack.unpack(request)
  local fingerprint, earlier = answer_to(id, account, request.key)
  if fingerprint then return fingerprint == request.fingerprint and earlier or {'reused'} end
  local refusal = out_of_turn(id, account, request)
  if refusal then return refusal end
  if catches_up(id, account) then return {'again'} end
  local sequence = (call('HGET', id .. ':sequences', account) or 0) + 1
  local time = request.ticket == '' and now or request.time_ms
  local had_bids = call('EXISTS', id .. ':bids:' .. account)
  local verdict, detail = change(sequence .. ' ' .. time .. ' ', request)
  if verdict ~= 'ok' then return {verdict} end
  call('HSET', id .. ':sequences', account, sequence)
  if sequence == 1 then enrol(id, account, cjson.decode(request.bidder)) end
  add(id, 'bidders', call('EXISTS', id .. ':bids:' .. account) - had_bids)
  local answer = {'ok', sequence, time, detail}
  if request.key ~= '' then
    local answers = answers_keys(id, account)[1]
    call('HSET', answers, request.key, cmsgpack.pack(request.fingerprint, answer, request.revision))
    call('HSETNX', answers, request.revision, request.bidder)
    call('EXPIRE', answers, 3600)
  end
  return answer
end

-- Stores the staged batches and this last one, in one short step.
function operations.place(id, account, request, batch)
  return change_bids(id, account, request, function(stamp, asked)
    local staged = id .. ':staged:' .. asked.ticket
    local names, weights, terms = unpack(cmsgpack.unpack(batch))
    if call('LLEN', staged) ~= asked.staged_batches then return 'changed' end
    local new, more_weight = weigh(id, account, names, weights)
    new, more_weight = new + asked.staged_new, more_weight + asked.staged_weight
    local own = call('HLEN', id .. ':bids:' .. account)
    if new > 0 and own + new > asked.most_own_bids then return 'too_many' end
    local joins_ladders = own == 0 and get(id, 'price_rule') == 'customer'
    if joins_ladders and (get(id, 'bidders') or 0) + 1 > asked.most_bidders then return 'shut' end
    local own_weight = (call('HGET', id .. ':weight', account) or 0) + more_weight
    if own_weight > asked.most_own_weight then return 'too_long' end
    if (get(id, 'bids') or 0) + new > asked.most_bids
      or (get(id, 'weight') or 0) + more_weight > asked.most_weight then return 'full' end
    write(id, account, stamp, names, weights, terms)
    if asked.staged_batches > 0 then
      call('LPUSH', staged, stamp)
      adopt('rounds:' .. staged, 'rounds:' .. id .. ':unwritten:' .. account)
    end
    add(id, 'bids', new)
    add_weight(id, account, more_weight)
    count('bids:placed', new)
    count('bids:replaced', asked.bids - new)
    return 'ok', new
  end)
end

function operations.withdraw(id, account, request, name)
  return change_bids(id, account, request, function()
    local old = call('HGET', id .. ':bids:' .. account, name)
    if not old then return 'no_bid' end
    call('HDEL', id .. ':bids:' .. account, name)
    call('ZREM', id .. ':names:' .. account, name)
    add(id, 'bids', -1)
    add_weight(id, account, 0 - weight_of(old))
    count('bids:withdrawn', 1)
    return 'ok', old
  end)
end

-- How many bids the account has, its last sequence number, and then a name and a bid in turn.
function operations.list_bids(id, account, from, size)
  if catches_up(id, account) then return {'again'} end
  local bids = id .. ':bids:' .. account
  local found = {'ok', call('HLEN', bids), tonumber(call('HGET', id .. ':sequences', account) or 0)}
  local names = call('ZRANGEBYLEX', id .. ':names:' .. account, from, '+', 'LIMIT', 0, size)
  for _, name in ipairs(names) do
    table.insert(found, name)
    table.insert(found, call('HGET', bids, name))
  end
  return found
end
