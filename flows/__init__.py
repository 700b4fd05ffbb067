"""All that uses Prefect: the flows, the service's deployments, and the map over a Dask cluster."""
