# Build it beside the download for the image's architecture. containers.md explains it.
FROM debian:stable-slim
RUN apt-get update \
 && apt-get install --yes --no-install-recommends nginx-light busybox \
 && rm -rf /var/lib/apt/lists/*
# --force sets Debian's start-stop-daemon and service aside.
RUN --mount=target=/context \
    tar -xf /context/unitrc-*.tar.gz -C /tmp \
 && /tmp/unitrc-*/bin/unitrc install --force \
 && rm -r /tmp/unitrc-*

COPY --chmod=755 <<'END' /etc/init.d/app
#!/usr/bin/env unitscript
description: The application behind nginx
supervise: yes
critical: yes
user: www-data
program: |
  cd "$(mktemp -d)"
  echo "$GREETING" >index.html
  exec busybox httpd -f -p 127.0.0.1:3000
END
COPY <<'END' /etc/nginx/sites-available/default
server { listen 80; location / { proxy_pass http://127.0.0.1:3000; } }
END
RUN echo 'rc_env_allow="*"' >>/etc/rc.conf \
 && echo 'rc_need=app' >/etc/conf.d/nginx \
 && rc-update add nginx default

ENV GREETING=Hello
EXPOSE 80
ENTRYPOINT ["/sbin/openrc-init"]
