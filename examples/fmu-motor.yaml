# Two FMU motors under the adaptive observer, which knows only the datasheet. fmu_motor.py builds the FMU.
clock: {dt: 1 ms, duration: 3 s}
setpoint: {kind: steps, times: [0, 1], values: [100, 150]}
graph: {kind: path}
agents:
  - count: 2
    plant: {fmu: FanMotor.fmu, inputs: [voltage, load], outputs: [speed, current], params: {R: 9.5}}
    motor: {J: 209 g*cm^2, b: 0, M: 42 mNm/A, R: 8.4 ohm, L: 1.16 mH}
    u_max: 15 V
    observer: adaptive
    sensors: [speed, current]
    bounds: {disturbance: 10 mNm}    # the fan is a load too
events:
  - {at: 1.8 s, kind: sensor, agent: 1, mode: dropout}
  - {at: 2.3 s, kind: parameter, agent: 1, scale: {drag: 2}}
