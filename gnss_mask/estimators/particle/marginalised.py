from __future__ import annotations

import math
import numpy as np

from gnss_mask.estimators.kalman import CLOCK, POSITION, KalmanFilter
from gnss_mask.estimators.linear import Measurements, leave_one_out, posterior_covariance
from gnss_mask.estimators.particle.cloud import Cloud, gaussian
from gnss_mask.gnss.mask import Mask

X = dict(tau=3.0, mean=20.0, edge=0.0, adapt=0.0, gauss=False, refine=False, tail=0.05, mid=9.0, v1=False, mem=0.0, jitter=0.3)
N = dict(fall=0, n=0)

def parts(r, s):
    w = np.sqrt(s)
    z = r / w
    clean = np.exp(-0.5 * np.minimum(z * z, 150)) / (2.5066 * w)
    m = X["mean"] + w
    step = 1 / (1 + np.exp(np.minimum(-1.7 * (r - X["edge"]) / w, 50)))
    return clean, (1 - X["tail"]) * np.exp(-np.clip(r / m, 0, 50)) / m * step + X["tail"] * wide(r, s + 900)

def wide(r, s):
    return np.sqrt(s) / np.pi / (s + r * r)

def rate_parts(r, s):
    return np.exp(-0.5 * r * r / s) / np.sqrt(2 * np.pi * s), wide(r, s + 2)

def settle(prior, m, weight, odds, f):
    p = 1 / (1 + odds)
    var = np.minimum(m.variance, 1e12)
    for _ in range(6):
        r, s = leave_one_out(prior, m.design, m.innovation, weight * p / var)
        clean, fault = f(r, s + var)
        p = 0.3 * p + 0.7 * clean / (clean + odds * fault)
    return p, r

class MarginalisedFilter:
    def __init__(self, parameters, kalman, rng):
        self.kalman, self._parameters, self._rng = kalman, parameters, rng
        self._cloud = None
        self._share = 0.3

    def update(self, epoch, mask):
        kalman, rng = self.kalman, self._rng
        before = kalman.covariance[POSITION, POSITION].copy()
        kalman.predict(epoch)
        odds = np.exp(0.25 * (kalman.noise.weakness_db - X["mid"]) - 1.5 * (epoch.elevation_rad - 0.7))
        odds = odds * (self._share / (1 - self._share) / 0.43) ** X["adapt"]
        rate = kalman.rate()
        rate = Measurements(rate.innovation - mask.doppler_correction_mps, rate.design, rate.variance)
        p_rate, _ = settle(kalman.covariance, rate, mask.doppler_weight, odds / 2, rate_parts)
        kalman.update(rate, p_rate * mask.doppler_weight)
        code = kalman.code()
        code = Measurements(code.innovation - mask.correction_m, code.design, code.variance)
        power = mask.weight * min(1, (kalman.step_s or X["tau"]) / X["tau"])
        p, r = settle(kalman.covariance, code, mask.weight, odds, parts)
        detected = r >= self._parameters.threshold_m
        self._share = (detected.sum() + 1) / (len(r) + 3)
        P, H, n = kalman.covariance, code.design, self._parameters.particles
        if self._cloud is None:
            self._cloud = Cloud(rng.standard_normal((n, 3)))
        else:
            self._cloud.points = self._cloud.points + gaussian(P[POSITION, POSITION] - before, n, rng)
        cloud = self._cloud
        mean, cov = cloud.moments()
        u = (cloud.points - mean) @ np.linalg.inv(np.linalg.cholesky(cov)).T
        B = P[:, POSITION] @ np.linalg.inv(np.linalg.cholesky(P[POSITION, POSITION])).T
        W = power * p / code.variance
        C = posterior_covariance(P - B @ B.T, H, W)
        K = C @ (H.T * W)
        r0 = code.innovation - u @ (H @ B).T
        shift = r0 @ K.T
        res = r0 - shift @ H.T
        cost = ((r0 - res) * res) @ W
        s = code.variance + np.einsum("ij,ij->i", H @ C, H) * power
        clean, fault = parts(res, s)
        if X["refine"]:
            q = clean / (clean + odds * fault) * (mask.weight / s)
            d = (q * res).sum(1) / (q.sum(1) + 0.01)
            res = res - d[:, None]; shift[:, CLOCK] += d
            clean, fault = parts(res, s)
        total = clean + odds * fault
        ll = np.log(total) @ power - cost / 2
        if X["v1"]:
            h1 = detected.mean()
            total = np.where(detected, h1 * clean + (1 - h1) * np.exp(-0.5 * (res - r) ** 2 / (s + r * r / 4)) / np.sqrt(2 * np.pi * (s + r * r / 4)), clean) + 0.02 * wide(res, s + 900)
            ll = np.log(total) @ power - cost / 2
        cloud.weigh(ll)
        N["n"] += 1
        if cloud.effective_share < 0.03 or X["gauss"]:
            N["fall"] += 1
            kalman.update(code, power * p)
            self._cloud = None
        else:
            p = np.clip(cloud.weight @ (clean / total), 0, 1)
            cloud.points = u @ B.T + shift
            mean, cov = cloud.moments()
            kalman.state, kalman.covariance = kalman.state + mean, cov + (C + C.T) / 2
            cloud.points = cloud.points[:, POSITION]
            if cloud.effective_share <= self._parameters.resample_below:
                self._cloud = cloud.resampled(rng)
                self._cloud.points += gaussian(cov[POSITION, POSITION] * X["jitter"] ** 2, n, rng)
        return Mask.of(epoch, p_fault=1 - p, p_fault_doppler=1 - p_rate, weight=p, doppler_weight=p_rate, reason="innovation")
