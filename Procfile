web: stargs api --host ${STARGS_HOST:-0.0.0.0}
worker: stargs worker
