-- Every change to bidders, rounds and bids. The files of this folder follow ../keys.lua in one
-- script, and their keys are under "stargs:rounds:". The script works in a full Redis, so that
-- bids can be withdrawn and rounds can end and be deleted; the API asks for room before it stores
-- a market or a bid. Each operation returns a verdict, "ok" or a refusal, and what goes with it.
--
--   signing_key   string  the private key, unless a file has it
--   public_keys   hash    key id -> JWK, for every key that has ever signed

local call_outside = call
local function call(command, key, ...) return call_outside(command, 'rounds:' .. key, ...) end

local function adopted(draft, parts, key)
  if not is_whole(draft, parts) then return false end
  adopt(draft, 'rounds:' .. key)
  return true
end

-- A write of no lasting worth. Kept out of the log, it does not wait for the disk.
local function fleeting(...)
  redis.set_repl(redis.REPL_NONE)
  local result = call(...)
  redis.set_repl(redis.REPL_ALL)
  return result
end

function operations.private_key(proposal)
  call('SET', 'signing_key', proposal, 'NX')
  return {'ok', call('GET', 'signing_key')}
end

function operations.publish_key(key_id, public)
  call('HSETNX', 'public_keys', key_id, public)
  return {'ok', unpack(call('HVALS', 'public_keys'))}
end
