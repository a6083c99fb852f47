!> The downburst about an axis, as f2py sees it.
module api_downburst
  use, intrinsic :: iso_fortran_env, only: int64
  use gf_kinds, only: dp, wp
  implicit none
  private
  public :: advance

contains

  !> handle is of api_cloud, level to depth are as in shaft_t, and integral to steps as in tally_t.
  subroutine advance(handle, times, left, most_steps, strength, summing, nx, nz, nq, level, flux, area, depth, &
                     integral, gust, gust_time, downdraft, outflow, steps, place, status)
    !f2py threadsafe
    !f2py intent(hide) nx, nz, nq
    !f2py intent(in, out) left
    use gf_cloud_runs, only: run_of, run_t
    use gf_downburst, only: advance_downburst, shaft_t, tally_t
    integer(int64), intent(in) :: handle
    real(dp), intent(in) :: times(2), strength(2)  ! [s], [1]
    real(dp), intent(inout) :: left                ! [s]
    integer, intent(in) :: most_steps, nx, nz, nq, level
    logical, intent(in) :: summing
    real(wp), intent(in) :: flux(nx, nq), area(nx), depth(nz)  ! [kg m-2 s-1 or m-2 s-1], [1], [1]
    real(dp), intent(inout), target :: integral(nx, nz, 4)     ! [as in tally_t]
    real(dp), intent(inout), target :: gust(nx), gust_time(nx), downdraft(1)  ! [m s-1], [s], [m s-1]
    real(dp), intent(inout), target :: outflow(1), steps(1)                   ! [m s-1], [1]
    integer, intent(out) :: place(3), status
    type(run_t), pointer :: run
    type(tally_t) :: tally

    run => run_of(handle)
    tally = tally_t(integral, gust, gust_time, downdraft(1), outflow(1), steps(1))
    call advance_downburst(run%model, shaft_t(level, flux, area, depth), times, strength, summing, most_steps, left, &
                           run%air, tally, place, status)
  end subroutine advance
end module api_downburst
