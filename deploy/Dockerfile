# One image for every role. The base needs only Python 3.11 or later with its venv module.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

ENV PATH=/opt/netmimo/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/netmimo \
    NETMIMO_DATA_DIR=/data \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1

# Dependencies first, so that a change to the source does not install them again.
# If deploy/wheels holds any wheels, nothing is downloaded.
COPY deploy/wheels /build/wheels
COPY pyproject.toml constraints.txt deploy/requirements.py /build/
RUN useradd --uid 10001 --create-home netmimo \
    && install -d -o netmimo -g netmimo /data /var/cache/netmimo \
    && python3 -m venv /opt/netmimo \
    && cd /build \
    && python requirements.py pyproject.toml >requirements.txt \
    && if ls wheels/*.whl >/dev/null 2>&1; then set -- --no-index --find-links wheels; fi \
    && pip install --quiet --no-cache-dir --disable-pip-version-check "$@" \
        --constraint constraints.txt --requirement requirements.txt

COPY services /build/services
COPY deploy/compile_kernels.py deploy/probe.py /opt/
# The package's metadata wants a README; the real one would have every edit recompile the kernels.
RUN touch /build/README.md \
    && pip install --quiet --no-cache-dir --no-index --no-deps --no-build-isolation /build \
    && rm -rf /build/build \
    && python /opt/compile_kernels.py \
    && chown -R netmimo:netmimo /var/cache/netmimo

USER 10001
ENTRYPOINT ["netmimo"]
CMD ["--help"]
