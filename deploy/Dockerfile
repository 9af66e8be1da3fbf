# From the project's root: docker build -f deploy/Dockerfile -t star-gs .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/stargs \
 && /opt/stargs/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
COPY --from=build /opt/stargs /opt/stargs
RUN useradd --uid 10001 stargs && install -d -o stargs -m 700 /data /var/cache/stargs
ENV PATH=/opt/stargs/bin:$PATH \
    STARGS_HOST=0.0.0.0 \
    STARGS_DATA=/data \
    STARGS_CACHE_DIR=/var/cache/stargs
USER 10001
# Saves each worker the compilation, wherever the processor is of the same kind as here.
RUN python -c "from clearing.engine.loading import load_every_model; load_every_model()"
# The embedded server's data, for `serve`. Name it, or a new container starts empty: -v stargs:/data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["stargs"]
CMD ["serve"]
