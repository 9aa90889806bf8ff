# The image for cluster/rayjob.yaml. From the checkout:  docker build -f cluster/Dockerfile -t IMAGE .
FROM python:3.11-slim

# KubeRay's health checks may call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY engine /src/engine
COPY tasks /src/tasks
# KubeRay submits a job through the dashboard, which is in Ray's extra.
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src "ray[default]"

RUN useradd --create-home --uid 1000 qbrink
USER 1000
WORKDIR /home/qbrink
# These keep Ray from posting a usage record and from asking cloud metadata addresses.
RUN echo '{}' > ray_bootstrap_config.yaml
ENV RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere RAY_AUTH_MODE=token
