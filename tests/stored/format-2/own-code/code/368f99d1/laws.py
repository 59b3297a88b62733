def integral(now, state, params):
    heard = [each.message[0] for each in now.neighbours] + [now.setpoint[0]]
    total = state.get("total", 0.0) + now.dt * (now.y[0] - sum(heard) / len(heard))
    send = abs(now.y[0] - state.get("told", -1.0)) > 0.05
    told = now.y[0] if send else state["told"]
    return {
        "u": -params["gain"] * total,
        "state": {"total": total, "told": told},
        "message": [now.y[0], total],
        "send": send,
        "record": {"total": total},
    }


class Plant:
    nstates, ninputs, noutputs, dt = 1, 1, 1, 0.025
    outfcn = None

    def updfcn(self, t, x, u, params):
        return x + 0.025 * (u - params["loss"] * x * x * x)
