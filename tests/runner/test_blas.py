import scipy.linalg  # noqa: F401
import threadpoolctl

from jaxswarm.runner.threads import one_blas_thread


def threads():
    pools = threadpoolctl.threadpool_info()
    return {one["num_threads"] for one in pools if one["user_api"] == "blas"}


def test_the_limit_is_lifted_by_the_last_of_overlapping_users():
    with threadpoolctl.threadpool_limits(2, "blas"):
        before, first, second = threads(), one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert threads() <= {1}
        second.__exit__(None, None, None)
        assert threads() == before
