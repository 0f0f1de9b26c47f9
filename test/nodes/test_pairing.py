from types import SimpleNamespace

import pytest

from gnss_mask.nodes.inputs.pairing import MAX_HELD, Pairer


class Bench:
    """Plays a script such as `e1 m1 +0.6`: epoch 1, its mask, then 0.6 s pass. `u1` expects none."""

    def __init__(self):
        self.released, self.now_s = [], 0.0
        self.pairer = Pairer(0.5, self.release)

    def release(self, item, mask):
        assert mask is None or mask.time_s == item
        self.released.append(f"{item}{'m' if mask else ''}")

    def play(self, script):
        for word in script.split():
            if word[0] == "e":
                self.pairer.add(int(word[1:]), int(word[1:]), self.now_s)
            elif word[0] == "u":
                self.pairer.add(int(word[1:]), int(word[1:]), self.now_s, expected=False)
            elif word[0] == "m":
                self.pairer.add_partner(SimpleNamespace(time_s=int(word[1:])), self.now_s)
            else:
                self.now_s += float(word)
                self.pairer.expire(self.now_s)
        return " ".join(self.released)


@pytest.mark.parametrize(
    ("script", "released"),
    [
        pytest.param("e1 +0.4 m1", "1m", id="mask second"),
        pytest.param("m1 m2 e1 e2", "1m 2m", id="masks first"),
        pytest.param("e1 +0.4", "", id="still waiting"),
        pytest.param("e1 e2 e3 m3", "1 2 3m", id="masks skipped"),
        pytest.param("m1 m2 e2 e1", "2m", id="an epoch skipped, and its mask not kept for a later pass"),
        pytest.param("e1 +0.6 e2 e3", "1 2 3", id="no more waiting once masks have stopped"),
        pytest.param("e1 +0.6 e2 +0.1 m2 e3 m3", "1 2 3m", id="waiting again once they are back"),
        pytest.param("e1 +0.6 e2 +0.6 m1 m2 e3", "1 2 3", id="no waiting for masks that are always late"),
        pytest.param("e1 u2 m3 u3", "1 2 3m", id="no waiting for what nobody publishes"),
        pytest.param("e8 e9 e1 m8 m9 m1", "8m 9m 1m", id="a loop"),
    ],
)
def test_pairing(script, released):
    assert Bench().play(script) == released


def test_queues_are_bounded():
    bench = Bench()
    bench.play(" ".join(f"e{n}" for n in range(MAX_HELD + 2)))
    assert bench.released == ["0", "1"]
    masks = " ".join(f"m{n}" for n in range(MAX_HELD + 1))
    assert Bench().play(f"{masks} e0 e1") == "0 1m"
