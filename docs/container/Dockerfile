# Build it beside the package that `npm pack` makes. containers.md explains it.
FROM node:24-slim AS package
COPY unitrc-*.tgz /tmp/
RUN npm install --global --ignore-scripts /tmp/unitrc-*.tgz

FROM node:24-slim
RUN apt-get update \
 && apt-get install --yes --no-install-recommends nginx-light \
 && rm -rf /var/lib/apt/lists/*
# --force sets Debian's start-stop-daemon and service aside. --link-node saves a copy of Node.
RUN --mount=from=package,source=/usr/local/lib/node_modules/unitrc,target=/tmp/unitrc \
    node /tmp/unitrc/dist/js/bin/unitrc.js install --force --link-node

COPY --chmod=755 <<'END' /etc/init.d/app
#!/usr/bin/env unitscript
description: The application behind nginx
supervise: yes
critical: yes
user: node
program: |
  #!/usr/local/bin/node
  require('http').createServer((request, response) => response.end(`${process.env.GREETING}\n`)).listen(3000, '127.0.0.1');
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
