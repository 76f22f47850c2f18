FROM python:3.12-slim AS build
WORKDIR /source
RUN python -m venv /opt/stls
ENV PATH=/opt/stls/bin:$PATH
COPY requirements/serve.lock requirements/
RUN pip install --no-cache-dir --no-deps --requirement requirements/serve.lock
COPY . .
RUN pip install --no-cache-dir --no-deps --no-build-isolation .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home stls \
    && install --directory --owner stls /data
COPY --from=build /opt/stls /opt/stls
ENV PATH=/opt/stls/bin:$PATH \
    STLS_DATA_DIR=/data \
    STLS_HOST=0.0.0.0
# Compiled now, the kernels only have to be loaded when a container starts on the same kind of CPU.
# Root saves them beside the installed code, where any user can read them.
RUN python -c "import stls_engine; stls_engine.warm_up()"
USER 10001
WORKDIR /home/stls
EXPOSE 8000
CMD ["stls", "serve"]
