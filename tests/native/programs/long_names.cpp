// The C interface from C++, by its long names: monitors, files, null pointers and traps.
#include <cassert>
#include <cfenv>
#include <cmath>
#include <cstring>
#include <string>
#include <vector>

#include <nag.h>
#include <nage04.h>
#include <nagg02.h>
#include <nagg05.h>
#include <nagx02.h>
#include <nagx04.h>

namespace {

const Integer n = 40;
NagError *const fatal = NAGERR_DEFAULT;
std::vector<Integer> iopts(100), state;
std::vector<double> opts(100), z(3 * n);
double *const y = &z[2 * n];

void set(const std::string &option)
{
    nag_correg_optset(option.c_str(), iopts.data(), 100, opts.data(), 100, fatal);
}

void make_data()
{
    const Integer seed = 1762543;
    const auto genid = static_cast<Nag_BaseRNG>(nag_enum_name_to_value("Nag_Basic"));
    Integer lstate = 0;

    nag_rand_init_nonrepeat(genid, 0, nullptr, &lstate, fatal);
    state.resize(lstate);
    nag_rand_init_repeat(genid, 0, &seed, 1, state.data(), &lstate, fatal);
    nag_rand_dist_uniform01(3 * n, state.data(), z.data(), fatal);
    assert(std::fabs(z[0] - 0.6364) < 5e-5);
    assert(nag_enum_name_to_value("Nag_Other") == -1 && X02AJC == std::ldexp(1.0, -53));
    for (Integer i = 0; i < n; i++) y[i] += 5 * z[i];
}

void record(Nag_FullStepwise flag, Integer, double, Nag_Comm *comm)
{
    static_cast<std::vector<Nag_FullStepwise> *>(comm->p)->push_back(flag);
}

void stepwise()
{
    double wmean[3], c[6], b[3], se[3], sw, rsq, rms;
    Integer isx[2] = {1, -1}, df;
    std::vector<Nag_FullStepwise> flags;
    Nag_Comm comm;

    comm.p = &flags;
    nag_correg_ssqmat(Nag_ColMajor, Nag_AboutMean, n, 3, z.data(), n, nullptr, &sw, wmean, c,
                      fatal);
    nag_correg_linregm_fit_stepwise(2, n, wmean, c, sw, isx, 4, 4, 1e-6, b, se, &rsq, &rms, &df,
                                    record, &comm, fatal);
    assert((flags == std::vector<Nag_FullStepwise>{
        Nag_BeginStepwise, Nag_BeginForward, Nag_VarianceRatio, Nag_AddVar, Nag_BeginBackward,
        Nag_VarianceRatio, Nag_NoRemoveVar, Nag_BeginForward, Nag_FinishStepwise}));
    nag_full_step_regsn(2, n, wmean, c, sw, isx, 4, 4, 1e-6, b, se, &rsq, &rms, &df, NULLFN,
                        nullptr, fatal);
    assert(df == n - 2);
    nag_full_step_regsn_monit(Nag_ColinearVar, 3, 0, nullptr);
}

void quantile()
{
    const Integer isx[2] = {1, 1};
    const double tau = 0.5;
    double b[3], bl[3], bu[3], df;
    Integer info;
    Nag_FileID file;
    const auto fit = [&] {
        nag_correg_quantile_linreg(Nag_ColMajor, Nag_Intercept, n, 2, z.data(), n, isx, 3, y,
                                   nullptr, 1, &tau, &df, b, nullptr, nullptr, nullptr, nullptr,
                                   iopts.data(), opts.data(), nullptr, &info, fatal);
    };

    nag_correg_quantile_linreg_easy(n, 1, z.data(), y, 1, &tau, &df, b, bl, bu, &info, fatal);
    assert(bl[0] < b[0] && b[0] < bu[0]);
    set("Initialize = nag_correg_quantile_linreg");
    set("Interval Method = None");
    set("Monitoring = Yes");
    printf("[");
    fit();
    printf("]");
    nag_open_file("monitoring.txt", 1, &file, fatal);
    set("Unit Number = " + std::to_string(file));
    fit();
    nag_close_file(file, fatal);
}

void bounded()
{
    const double bl[2] = {-INFINITY, -DBL_MAX}, bu[2] = {1, DBL_MAX};
    double x[2], w[2], rnorm;
    Integer nfree, indx[2];
    NagError fail;

    nag_opt_bnd_lin_lsq(Nag_Regularized, n, 2, z.data(), n, y, bl, bu, 0, x, &rnorm, &nfree, w,
                        indx, fatal);
    assert(x[0] == 1 && nfree == 1 && indx[0] == 2);
    INIT_FAIL(fail);
    z[1] = INFINITY;
    nag_opt_bnd_lin_lsq(Nag_Regularized, n, 2, z.data(), n, y, bl, bu, 0, x, &rnorm, &nfree, w,
                        indx, &fail);
    assert(std::strstr(fail.message, "finite"));
}

}  // namespace

int main()
{
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
    const int traps = fegetexcept();

    make_data();
    stepwise();
    quantile();
    bounded();
    assert(fegetexcept() == traps && !fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW));
}
