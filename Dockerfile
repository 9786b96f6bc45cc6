FROM python:3.11.17-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE NOTICE ./
COPY armswing armswing
COPY deploy /opt/deploy
# COPY keeps the checkout's modes, which a strict umask makes unreadable to the image's user.
RUN chmod -R u=rwX,go=rX /source /opt/deploy \
    && python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11.17-slim-bookworm
# A new volume takes the owner of the folder that it is first mounted on.
RUN groupadd --gid 10001 armswing \
    && useradd --uid 10001 --gid 10001 --create-home armswing \
    && install -d -o armswing -g armswing /var/cache/armswing /var/lib/armswing \
        /setup/armswing /setup/postgres /setup/team /setup/sponsors
COPY --from=build /opt/venv /opt/venv
COPY --from=build /opt/deploy /opt/deploy
# numba reads its cache only from a folder that it can also write.
ENV PATH=/opt/venv/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/armswing \
    PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /home/armswing
RUN python -m armswing.streams.warm_up
CMD ["armswing", "--help"]
