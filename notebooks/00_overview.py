# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,jupytext,-jupytext.text_representation
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 0. Overview
#
# These notebooks are a companion to Ruisheng Qi and Xiaojie Wang's paper *An accelerated exponential
# time integrator for semi-linear stochastic strongly damped wave equation with additive noise*. They
# derive its method, repeat its experiments, test what it only proves, and then go further.
# **Do its claims hold?** This page gives the verdicts. You need not have read the paper.
#
# ## The equation
#
# A viscoelastic string, membrane or solid is clamped at its boundary and shaken at random. Its
# displacement $u$ and velocity $v = u_t$ obey
#
# $$
# dv = \left(-Au - \alpha Av + f(x, u)\right)dt + dW, \qquad du = v\,dt.
# $$
#
# Here $A$ is $-\Delta$ or another elliptic operator, $\alpha$ sets the internal friction, $f$ is a
# force, and $W$ is a Wiener process whose covariance in space is the operator $Q$. Here is one solution
# of the paper's test case, with white noise, computed by `sdwe.solve`.

# %% tags=["parameters"]
seed = 0  # seed of the random numbers

# %%
import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report

p = parameters.read("00_overview", globals())

# %%
problem = sdwe.Problem(sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise())
run = sdwe.solve(problem, modes=128, steps=512, seed=p.seed, times="all")

figure, (left, right) = report.panels(2, height=3)
sdwe.plot_space_time(run, "u", ax=left).set_title("displacement")
sdwe.plot_space_time(run, "v", ax=right).set_title("velocity")
report.save(
    figure, "overview", report.tidy(sdwe.norm(run).isel(sample=0, time=slice(0, None, 16))), p
)

# %% [markdown]
# The displacement is smooth and the velocity is rough. That roughness holds back ordinary time-stepping
# schemes. The paper's idea is to solve the linear part, noise included, *exactly* in each eigenmode of
# $A$, and to approximate only the force. The result is the accelerated exponential Euler scheme, AEE.
# Its rival in the paper is the linear implicit Euler scheme, LIE.
#
# ## Reading order
#
# | Notebook | Question |
# |---|---|
# | [1. The semigroup](01_semigroup.ipynb) | How does one mode move? |
# | [2. The covariance](02_covariance.ipynb) | What does the noise add in one step? |
# | [3. Verification](03_verification.ipynb) | Do those formulas survive floating point? |
# | [4. The scheme](04_scheme.ipynb) | How does this become a solver? |
# | [5. Figure 1](05_spatial_convergence.ipynb) | How fast does it converge in space? |
# | [6. Figure 2](06_temporal_convergence.ipynb) | And in time? |
# | [7. Regularity](07_regularity.ipynb) | How does the proof work, and which bounds are sharp? |
# | [8. Noise and dimension](08_noise_and_dimension.ipynb) | Does the theorem hold where the paper did not test it? |
# | [9. Your own problem](09_your_own_problem.ipynb) | A template that runs from a parameter file |
# | [10. Second order](10_second_order.ipynb) | *Beyond the paper:* can the scheme be improved? |
# | [11. Any domain](11_any_domain.ipynb) | *Beyond the paper:* meshes, and noise of any covariance |
# | [12. Performance](12_performance.ipynb) | How fast is it? |
#
# Read 1 to 4 for the method, 5 and 6 for the replication, or go straight to 9 to use the solver.
#
# ## Symbols
#
# | Paper | Meaning | In the code |
# |---|---|---|
# | $\mathcal D$, $d$ | the domain and its dimension | `domain`, `dimension` |
# | $l_{ij}$ | the coefficient of the elliptic operator | `coefficient` |
# | $\lambda_j$, $\phi_j$ | eigenvalues and eigenfunctions of $A$ | `eigenvalues`, `basis` |
# | $\lambda_j^+$, $\lambda_j^-$ | the two decay rates of a mode | `fast`, `slow` |
# | $\mathcal S(t)$, our $S(t)$ | the semigroup | `semigroup` |
# | $\gamma_j$, our $q_j$ | the eigenvalues of $Q$ | `spectrum` |
# | $\gamma$ | the regularity of the noise | `regularity` |
# | $\eta$, $\hat\eta$ | one step's noise in $u$ and $v$ | `kick`, `convolution_covariance` |
# | $N$, $M$ | the numbers of modes and steps | `modes`, `steps` |
# | $P_NF$ | the force, projected on $N$ modes | `force` |
# | $k$, $T$ | the step size and the final time | `step`, `final_time` |
# | $\lVert\cdot\rVert_s$ | the norm of $\dot H^s$ | `norm(run, s)` |
#
# ## Verdicts
#
# The evidence for each line is measured and asserted in the notebook named. The number $\gamma$ measures
# how smooth the noise is; for white noise it is just below $1/2$, $0$ and $-1/2$ in one, two and three dimensions.
#
# | The paper's claim | Verdict | Finding | Notebook |
# |---|---|---|---|
# | The formulas for the semigroup | **reproduced** | They need a limit at critical damping. | 1 |
# | The covariance of $\eta$ and $\hat\eta$ | **reproduced** | | 2 |
# | The variances of $\eta$ and $\hat\eta$ | **not reproduced** | Both are misprinted, and one comes out negative. | 2, 3 |
# | Figure 1: the orders in space | **reproduced** | Fits at small $N$ fall slightly short, as exact moments predict. | 5 |
# | Figure 2: AEE has order 1 in $u$ and $v$ | **reproduced** | The coarsest steps are not yet asymptotic. | 6 |
# | Figure 2: LIE has order 1/4 in $v$ | **reproduced** | Also with finite elements. | 6, 11 |
# | Figure 2: LIE has order 3/4 in $u$ | **not reproduced** | Its order is 1, also with finite elements. | 6, 11 |
# | AEE converges faster than LIE | **partly** | In the paper's test, a higher order in $v$ but only a smaller constant in $u$. | 6, 8 |
# | Theorem 2.1: regularity | **reproduced** | Not sharp for $u$ in time, where we find $\min(1, 1 + \gamma/2)$. | 7 |
# | Proposition 4.1 | **reproduced** | As the proof uses it, sharp only for $\gamma \ge 0$. | 7 |
# | Lemmas 4.1 to 4.3 | **reproduced** | Each inequality is sharp. | 7 |
# | Theorem 3.1 in space, over $\gamma$ and $d$ | **reproduced** | Sharp, except for $u$ at $\gamma > 1$. | 8 |
# | Theorem 3.1 in time, over $\gamma$ and $d$ | **reproduced** | We observe order 1 even for $\gamma < 0$. | 8 |
# | AEE works for white noise in 2D and 3D | **reproduced** | There $v$ itself is not in $L^2$. | 8 |
# | For $\gamma \le 0$ the order is twice the Hölder exponent | **partly** | True of the two bounds, but neither is sharp. | 7, 8 |
#
# Beyond the paper, and observed rather than proved:
#
# | Finding | Notebook |
# |---|---|
# | In the paper's test, AEE's error comes from its weight $kS(k)$ on the force, and hardly at all from the noise. | 10 |
# | Better weights give order 2 in $u$, which falls off for very rough noise. | 10 |
# | With weak damping and no force at the start, AEE itself has order 2 in $u$. | 11 |
# | $A$ and $Q$ need neither known nor shared eigenfunctions. | 11 |
#
# We compare with the paper's text. The source that we worked from holds no images, so we could not
# compare the heights of its curves with ours.
#
# ## Errata
#
# | Where | Printed | Should be |
# |---|---|---|
# | Section 3, last term of $\operatorname{Var}\eta$ | $\frac2\alpha(1 - e^{-2k\lambda_j})$ | $\frac2{\alpha\lambda_j}(1 - e^{-\alpha\lambda_jk})$ |
# | Section 3, first term of $\operatorname{Var}\hat\eta$ | $\lambda_j/2$ | $\alpha\lambda_j/2$ |
# | Section 3, last term of $\operatorname{Var}\hat\eta$ | the factor $\frac2{\alpha\lambda_j}$ | $\frac2\alpha$ |
# | Section 3, both recurrences | $e^{-t\lambda_j^\pm}$ | $e^{-k\lambda_j^\pm}$ |
# | Section 3, the discrete semigroup | $e^{t\mathcal A_N}$ | $e^{-t\mathcal A_N}$ |
# | Section 3, the covariance matrix | $C_m^i$ | $C_m^j$ |
# | Sections 2 and 4, the large root | $\lambda_j^+ \sim \alpha\lambda$, and $\lambda_j^+ \sim \lambda_j$ | $\lambda_j^+ \sim \alpha\lambda_j$ |
# | Example 2.1, passing to the $\dot H^\beta$ norm | the factor $1/C_\beta$ | $C_\beta$ |
# | Proof of Lemma 4.2 | sums from $j = 0$ | from $j = 1$ |
# | Section 1 | a reference to subsection 5.1 | Section 3 |
#
# Only the first three change a computation, and none affects a theorem.
#
# ## What the paper leaves open
#
# | Question | Our choice |
# |---|---|
# | How is $P_NF$ computed? | By accurate quadrature, not by collocation (notebook 4). |
# | How do the resolutions share their noise? | They follow one Brownian path, merged through the semigroup (notebook 4). |
# | How many modes has Figure 2? | 256, like the reference of Figure 1. |
# | How is LIE discretised in space? | By the same sine modes; notebook 11 tries finite elements. |
# | Which norm do the figures show? | That of Theorem 3.1: the root mean square of the $L^2$ error. |
