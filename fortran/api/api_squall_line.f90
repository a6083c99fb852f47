!> The squall line as f2py sees it.
module api_squall_line
  use, intrinsic :: iso_fortran_env, only: int64
  use gf_kinds, only: wp
  implicit none
  private
  public :: advance

contains

  !> handle is of api_cloud, and dt to edge_flux are as in line_t. np is 0, or every process.
  subroutine advance(handle, dt, intercept_cap, cap_reach, edge_flux, steps, nx, nz, np, rates, done, place, status)
    !f2py threadsafe
    !f2py intent(hide) nx, nz, np
    use gf_cloud_runs, only: run_of, run_t
    use gf_squall_line, only: advance_squall_line, line_t
    integer(int64), intent(in) :: handle
    real(wp), intent(in) :: dt, intercept_cap, cap_reach, edge_flux  ! [s], [m-4], [m], [kg m-2 s-1]
    integer, intent(in) :: steps, nx, nz, np
    real(wp), intent(inout) :: rates(nx, nz, np)  ! [kg kg-1 s-1 or kg-1 s-1]
    integer, intent(out) :: done, place(3), status
    type(run_t), pointer :: run

    run => run_of(handle)
    call advance_squall_line(run%model, line_t(dt, intercept_cap, cap_reach, edge_flux), steps, run%air, rates, done, &
                             place, status)
  end subroutine advance
end module api_squall_line
