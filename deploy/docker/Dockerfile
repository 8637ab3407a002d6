# The coordinator. Untried; see docs/guides/install.md. Build it from the project's root:
#   docker build -f deploy/docker/Dockerfile -t evenkeel .
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY --from=build /app/examples /app/examples
RUN ln -s /app/dist/cli/main.js /usr/local/bin/evenkeel && install -d -o node -g node -m 700 /var/lib/evenkeel
USER node
VOLUME /var/lib/evenkeel
ENTRYPOINT ["evenkeel"]
CMD ["coordinator", "--config", "/etc/evenkeel/coordinator.yaml"]
