!> A run of the cloud model that outlives a call. Python holds it by a handle, which is its address.
module gf_cloud_runs
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc, c_null_ptr
  use, intrinsic :: iso_fortran_env, only: int64
  use gf_named_values, only: named_values_t
  use gf_cloud_state, only: cloud_options_t, cloud_state_t
  use gf_cloud_model, only: cloud_model_t
  implicit none
  private
  public :: handle_of, run_of, read_options

  type, public :: run_t
    type(cloud_model_t) :: model
    type(cloud_state_t) :: air  ! points to Python's arrays
  end type run_t

contains

  integer(int64) function handle_of(run)
    type(run_t), pointer, intent(in) :: run
    handle_of = transfer(c_loc(run), handle_of)
  end function handle_of

  function run_of(handle) result(run)
    integer(int64), intent(in) :: handle
    type(run_t), pointer :: run
    call c_f_pointer(transfer(handle, c_null_ptr), run)
  end function run_of

  pure subroutine read_options(settings, options)
    type(named_values_t), intent(inout) :: settings
    type(cloud_options_t), intent(out) :: options

    call settings%get("closure", options%closure)
    call settings%get("deardorff", options%deardorff)
    call settings%get("isotropic", options%isotropic)
    call settings%get("steady_wind", options%steady_wind)
    call settings%get("viscosity", options%viscosity)
    call settings%get("surface_drag", options%surface_drag)
    call settings%get("coriolis", options%coriolis)
    call settings%get("damping_depth", options%damping_depth)
    call settings%get("damping_rate", options%damping_rate)
    call settings%get("courant", options%courant)
    call settings%get("longest_step", options%longest_step)
  end subroutine read_options
end module gf_cloud_runs
