web: stargs api
worker: stargs worker
