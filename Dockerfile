# Any image with Python 3.11 or later and its venv module will do.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

ENV PATH=/opt/coopftc/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib PIP_NO_CACHE_DIR=1 PYTHONUNBUFFERED=1

# Dependencies first, so that a change to the source does not install them again.
COPY pyproject.toml constraints.txt /source/
RUN python3 -m venv /opt/coopftc \
    && python3 -c "import tomllib; print(*tomllib.load(open('/source/pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
       > /source/requirements.txt \
    && pip install -c /source/constraints.txt -r /source/requirements.txt \
    && cd /opt/coopftc/lib/python3*/site-packages \
    # Solvers that cvxpy brings and the design never calls, Arrow's network layer, Plotly's Python side, and tests.
    && rm -rf scs scs.libs highspy sparsediffpy sparsediffpy.libs pyarrow/include pyarrow/*flight* \
       plotly/labextension plotly/graph_objs/*/ plotly/validators/*.json \
    && find . -type d -name tests -prune -exec rm -r {} +

# Extras of coopftc, as in "fast,fmu", and packages that a user's own plants and laws need, as in "control".
ARG EXTRAS PACKAGES
COPY . /source
RUN pip install -c /source/constraints.txt "/source${EXTRAS:+[$EXTRAS]}" $PACKAGES && rm -r /source && install -d -o 10001 /data

USER 10001:10001
WORKDIR /data
ENTRYPOINT ["coopftc"]
CMD ["--help"]
