# Written by: coopftc compose paper-cyclic
# docs/guides/containers.md explains it.

x-member: &member
  build:
    context: "."
    args: [BASE_IMAGE, EXTRAS]  # from your shell; the Dockerfile has the default
  init: true  # PID 1 would ignore SIGTERM
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-health: &health
  # A healthy process makes this file again each second. Starting Python for a check would cost the run its pace.
  test: [CMD, rm, /tmp/healthy]
  interval: 15s
  timeout: 10s
  start_period: 10m  # a large design takes a while

x-agent: &agent
  <<: *member
  environment:
    COOPFTC_COORDINATOR: tcp://coordinator:5550
    COOPFTC_BIND: tcp://0.0.0.0:5551
    COOPFTC_HEALTH_FILE: /tmp/healthy
    COOPFTC_KEYS: /keys/agents
  volumes: ["keys:/keys:ro"]
  healthcheck: *health
  depends_on:
    coordinator: {condition: service_healthy}

services:
  coordinator:
    <<: *member
    # Root only to make the keys and become the owner of this folder, so that the results are yours.
    user: root
    cap_add: [CHOWN, DAC_OVERRIDE, KILL, SETGID, SETUID]
    # SELinux would deny it the folders below, and `:z` would relabel them, which can lock you out of a home folder.
    security_opt: ["no-new-privileges:true", "label:disable"]
    entrypoint: [python3, -P, -m, coopftc.containers.entry]
    command: [coordinator, "paper-cyclic", --speed, "1", --auto-resume, --dashboard]
    working_dir: /project
    environment:
      - COOPFTC_BIND=tcp://0.0.0.0:5550
      - COOPFTC_DASHBOARD_BIND=0.0.0.0:8550
      - COOPFTC_HEALTH_FILE=/tmp/healthy
      - COOPFTC_KEYS=/keys/coordinator
      - COOPFTC_SET  # from your shell, as in COOPFTC_SET=clock.duration=600
    ports: ["127.0.0.1:8550:8550"]
    volumes:
      - .:/project:ro
      - ./runs:/project/runs
      - keys:/keys
    healthcheck:
      <<: *health
      interval: 5s  # the agents start after it

  agent1:
    <<: *agent
    command: [agent, --id, "1", --advertise, agent1]

  agent2:
    <<: *agent
    command: [agent, --id, "2", --advertise, agent2]

  agent3:
    <<: *agent
    command: [agent, --id, "3", --advertise, agent3]

  agent4:
    <<: *agent
    command: [agent, --id, "4", --advertise, agent4]

volumes:
  keys: {}
