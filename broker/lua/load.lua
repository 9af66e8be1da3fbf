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
