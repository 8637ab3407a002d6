# The coordinator and Mosquitto. Untried; docs/guides/install.md says how to prepare the two bundles.
name: evenkeel

x-confined: &confined # The owner of the bundles, which nobody else may read.
  user: "1000:1000"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0
    entrypoint: [mosquitto, -c, /etc/mosquitto/evenkeel/mosquitto.conf]
    command: []
    ports: ["8883:8883"]
    ulimits:
      nofile: 65536
    volumes:
      - ${BROKER_BUNDLE:?the folder of the broker bundle}:/etc/mosquitto/evenkeel:ro
    networks:
      default:
        # The coordinator then finds the broker under the name in its certificate.
        aliases: ["${BROKER_HOST:?the first host name given to evenkeel enroll init}"]

  coordinator:
    <<: *confined
    build: { context: ../.., dockerfile: deploy/docker/Dockerfile }
    init: true
    depends_on: [mosquitto]
    tmpfs: [/tmp]
    ports: ["127.0.0.1:8470:8470"]
    volumes:
      - ${COORDINATOR_BUNDLE:?the folder of the coordinator bundle}:/etc/evenkeel:ro
      - state:/var/lib/evenkeel

volumes:
  state:
