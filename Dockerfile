# Any image with Python 3.11 or later, its venv module and the usual certificate authorities.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source

# The dependencies come first, so that a change to the source reuses their layer. The two secrets
# are optional. They serve a private package index, and stay out of every layer.
COPY requirements.lock requirements-dev.lock ./
RUN --mount=type=secret,id=pip-config,target=/etc/pip.conf \
    --mount=type=secret,id=ca-bundle \
    python3 -m venv /opt/tools \
    && /opt/tools/bin/pip install --quiet --constraint requirements-dev.lock hatchling \
    && python3 -m venv --without-pip /opt/stepwell \
    && /opt/tools/bin/pip --python /opt/stepwell/bin/python install --quiet --no-deps --requirement requirements.lock

# pip compiles what it installs, which Python could not do later on a read-only root.
COPY pyproject.toml README.md LICENSE ./
COPY operator operator
RUN /opt/tools/bin/hatchling build --target wheel \
    && /opt/tools/bin/pip --python /opt/stepwell/bin/python install --quiet --no-deps --no-index dist/*.whl

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="Stepwell" \
      org.opencontainers.image.description="A workflow engine that is a Kubernetes operator" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /opt/stepwell /opt/stepwell
ENV PATH=/opt/stepwell/bin:/usr/local/bin:/usr/bin:/bin HOME=/tmp PYTHONUNBUFFERED=1
# A number, since the kubelet cannot tell from a name that the user is not root.
USER 65532:65532
ENTRYPOINT ["stepwell"]
CMD ["--help"]
