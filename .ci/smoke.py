"""The main job, on an installed package."""

import tailspec as ts

assert "site-packages" in ts.__file__, ts.__file__
ts.show_config()
res = ts.spectral_tail("logret(price) ~ lag(1)", data=ts.datasets.load("wti"), seed=1)
assert res.params["forward P(Theta[1] > 0.5)"] == 55 / 416
report = ts.report("logret(price)", data=ts.datasets.load("wti"), seed=1)
assert report.save("oil.pdf").read_bytes().startswith(b"%PDF")
assert "Extremes cluster" in report.save("oil.html").read_text("utf-8")
print(res.summary())
