"""Laying a figure out once must not change how it looks."""

from jaxswarm.report.drawing import as_png, fix_layout, log_scale, panels


def test_a_fixed_layout_gives_the_same_picture():
    def figure():
        made, (offset, plain) = panels(["a title that is wide enough to meet the offset", "plain"])
        offset.plot([1e6 + 1e-3, 1e6 + 2e-3])
        offset.set_xlabel("evaluations")
        plain.plot(log_scale(plain, [1e3, 1e-9]))
        return made

    fix_layout(fixed := figure())
    assert as_png(fixed) == as_png(figure())
