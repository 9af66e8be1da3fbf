-- Bidders. An account is a random name for one life of a bidder's id, so that a bidder who is
-- removed and made again inherits nothing.
--
--   bidders           hash    bidder's id -> account
--   owners            hash    satellite -> account
--   tokens            hash    SHA-256 of a token -> account
--   account:ACCOUNT   hash    the fields of records.Bidder, and `token`, its SHA-256
--   requests:ACCOUNT  string  requests in the current minute; it expires
--   session:SHA-256   string  what a browser signed in with; it expires

local function of_account(account, field) return call('HGET', 'account:' .. account, field) end

local function bidder(account) return {'ok', call('HGETALL', 'account:' .. account)} end

local function revise(account, ...)
  call('HSET', 'account:' .. account, ...)
  call('HINCRBY', 'account:' .. account, 'revision', 1)
  return bidder(account)
end

local function taken_satellite(account, satellites)
  for _, satellite in ipairs(cjson.decode(satellites)) do
    local owner = call('HGET', 'owners', satellite)
    if owner and owner ~= account then return {'taken', satellite, of_account(owner, 'id')} end
  end
end

local function give_satellites(account, satellites)
  for _, old in ipairs(cjson.decode(of_account(account, 'satellites') or '[]')) do
    call('HDEL', 'owners', old)
  end
  for _, new in ipairs(cjson.decode(satellites)) do call('HSET', 'owners', new, account) end
  return revise(account, 'satellites', satellites)
end

local function give_token(account, token)
  call('HDEL', 'tokens', of_account(account, 'token') or '')
  if token ~= '' then call('HSET', 'tokens', token, account) end
  return revise(account, 'token', token)
end

function operations.add_bidder(id, account, satellites, stations, token)
  if call('HEXISTS', 'bidders', id) == 1 then return {'exists'} end
  local refusal = taken_satellite(account, satellites)
  if refusal then return refusal end
  call('HSET', 'bidders', id, account)
  revise(account, 'id', id, 'account', account, 'created_ms', now, 'stations', stations)
  give_satellites(account, satellites)
  return give_token(account, token)
end

function operations.find_bidder(id)
  local account = call('HGET', 'bidders', id)
  return account and bidder(account) or {'missing'}
end

function operations.list_bidders()
  local found = {'ok'}
  for _, account in ipairs(call('HVALS', 'bidders')) do table.insert(found, bidder(account)[2]) end
  return found
end

function operations.set_satellites(id, satellites)
  local account = call('HGET', 'bidders', id)
  if not account then return {'missing'} end
  return taken_satellite(account, satellites) or give_satellites(account, satellites)
end

function operations.set_token(id, token)
  local account = call('HGET', 'bidders', id)
  return account and give_token(account, token) or {'missing'}
end

function operations.remove_bidder(id)
  local account = call('HGET', 'bidders', id)
  if not account then return {'missing'} end
  give_satellites(account, '[]')
  local last = give_token(account, '')
  call('HDEL', 'bidders', id)
  call('DEL', 'account:' .. account)
  return last
end

function operations.admit(token, most_per_minute)
  local account = call('HGET', 'tokens', token)
  if not account then return {'missing'} end
  local requests = 'requests:' .. account
  fleeting('SET', requests, 0, 'NX', 'EX', 60)
  if fleeting('INCR', requests) > tonumber(most_per_minute) then
    return {'too_often', call('PTTL', requests)}
  end
  return bidder(account)
end

function operations.begin_session(session, credential, seconds)
  call('SET', 'session:' .. session, credential, 'EX', seconds)
  return {'ok'}
end

function operations.find_session(session) return {'ok', call('GET', 'session:' .. session)} end

function operations.end_session(session) return {'ok', call('DEL', 'session:' .. session)} end
