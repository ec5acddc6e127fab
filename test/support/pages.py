"""A page that the product wrote, in a browser."""

from contextlib import contextmanager

from support.browser import LAPTOP, PATIENCE_S


@contextmanager
def opened(browser, path):
    """It must ask for nothing but itself, and log no error."""
    context = browser.new_context(viewport=LAPTOP, offline=True)
    page, requests, errors = context.new_page(), [], []
    page.set_default_timeout(1000 * PATIENCE_S)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.goto(path.as_uri())
    yield page
    context.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def drawn(figure):
    """Scroll to a figure, and return what plotly has drawn in it."""
    figure.evaluate("figure => figure.scrollIntoView({block: 'center'})")
    plot = figure.locator(".js-plotly-plot")
    return plot.evaluate(
        "plot => JSON.parse(JSON.stringify({data: plot.data, layout: plot.layout}))"
    )
