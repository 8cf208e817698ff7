# `make run` and `make test` work on a fresh machine; they need Rust (https://rustup.rs) and install the rest.

CARGO ?= cargo

.PHONY: run build install test validate validate-cases validate-forecasts book lint packages

run: packages
	$(CARGO) run --release --locked -- demo

build: packages
	$(CARGO) build --release --locked

install: packages
	$(CARGO) install --locked --path .

# One test reads our JSON with Python.
test:
	@runscripts/install-packages.sh python3
	$(CARGO) test --release --locked

# The figures and pictures of docs/science/validation.md. FOEHN_REFERENCE_DATA must name the folder of real data.
validate: validate-cases validate-forecasts

# The modules of `validation`, and the tests of single schemes that the page quotes.
QUOTED = validation operator::tests advection::tests transport::tests soil::tests nudging::tests bondville cosmos_output

validate-cases: packages
	FOEHN_PICTURES=docs/pictures $(CARGO) test --release --locked -- $(QUOTED) --include-ignored --show-output

PYTHON = target/validation-python/bin/python

validate-forecasts: build
	@runscripts/install-packages.sh python3-venv
	python3 -m venv target/validation-python
	$(PYTHON) -m pip install --quiet -r tests/validation/requirements.txt
	rm -rf target/validation
	target/release/foehn demo target/validation/demo
	for name in cross-section precipitation; do cp target/validation/demo/$$name.png docs/pictures/demo-$$name.png; done
	for script in eriswil forecasts rain bob cloud_cover nudging tharandt month; do $(PYTHON) -B tests/validation/$$script.py || exit; done

BOOK_PYTHON = target/book-python/bin/python

# The manual as HTML, in target/book/. A broken link, a page missing from mkdocs.yml or a bad formula fails it.
book: target/book-python/requirements.txt
	$(BOOK_PYTHON) -B -m mkdocs build --strict

target/book-python/requirements.txt: docs/requirements.txt
	python3 -c 'import ensurepip' 2>/dev/null || runscripts/install-packages.sh python3-venv
	python3 -m venv target/book-python
	$(BOOK_PYTHON) -m pip install --quiet --disable-pip-version-check -r $<
	cp $< $@

lint: packages
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets -- -D warnings
	$(CARGO) clippy --locked --all-targets --no-default-features --features double -- -D warnings

packages:
	@runscripts/install-packages.sh
