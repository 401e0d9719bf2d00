# One image for every role. The base needs only Python 3.11 or later with its venv module.
ARG BASE_IMAGE=python:3.11-slim

# Dependencies have a stage of their own, so that their wheels stay out of the image, and a change
# to the source does not install them again. If deploy/wheels holds any, nothing is downloaded.
FROM ${BASE_IMAGE} AS dependencies
COPY deploy/wheels /build/wheels
COPY pyproject.toml constraints.txt deploy/requirements.py /build/
# A service cannot write byte code. Of plotly, only the JavaScript is ever read.
RUN python3 -m venv /opt/netmimo \
    && cd /build \
    && python3 requirements.py pyproject.toml >requirements.txt \
    && if ls wheels/*.whl >/dev/null 2>&1; then set -- --no-index --find-links wheels; fi \
    && /opt/netmimo/bin/pip install --quiet --no-cache-dir --disable-pip-version-check \
        --no-compile "$@" --constraint constraints.txt --requirement requirements.txt \
    && cd /opt/netmimo/lib/python3*/site-packages \
    && find matplotlib mpl_toolkits numba scipy -name tests -prune -exec rm -r {} + \
    && python3 -m compileall -qq -j0 -x '/tests?/|plotly|fontTools|/cuda/' .

FROM ${BASE_IMAGE}
ENV PATH=/opt/netmimo/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/netmimo \
    NETMIMO_DATA_DIR=/data \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1
COPY --from=dependencies /opt/netmimo /opt/netmimo
COPY services /build/services
COPY pyproject.toml /build/
COPY deploy/compile_kernels.py deploy/keeper.py deploy/probe.py /opt/
COPY deploy/kernels /var/cache/netmimo
# The package's metadata wants a README; the real one would have every edit recompile the kernels.
RUN useradd --uid 10001 --create-home netmimo \
    && install -d -o netmimo -g netmimo /data \
    && touch /build/README.md \
    && pip install --quiet --no-cache-dir --no-index --no-deps --no-build-isolation /build \
    && rm -rf /build/build \
    && python /opt/compile_kernels.py \
    && chown -R netmimo:netmimo /var/cache/netmimo

USER 10001
ENTRYPOINT ["netmimo"]
CMD ["--help"]
