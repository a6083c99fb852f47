!> The two-dimensional cloud model as f2py sees it.
module api_squall_line
  use kinds, only: wp
  implicit none
  private
  public :: advance

contains

  !> Columns of base: pressure, Exner function, dry density, potential temperature, vapour, u, damping rate.
  !> Of base_w, at the levels of w: dry density, damping rate. modes and eigenvalues are as in pressure_solver.
  !> phi is the last step's pressure perturbation over density. rates has np = 0, or every process.
  !> Another thread may set lent during the call.
  subroutine advance(names, nv, values, steps, nx, nz, nf, np, base, base_w, modes, eigenvalues, scalars, u, w, &
                     surface, entered, lent, phi, rates, done, place, status)
    !f2py threadsafe
    !f2py intent(hide) nv, nx, nz, nf
    !f2py integer depend(scalars) :: nx = shape(scalars, 0), nz = shape(scalars, 1), nf = shape(scalars, 2)
    use named_values, only: named_values_t
    use transport_grids, only: periodic_boundary
    use slab_grids, only: make_slab
    use pressure_solver, only: make_solver
    use anelastic, only: dynamics_t, make_dynamics
    use bulk_catalogue, only: n_processes
    use bulk_schemes, only: read_scheme
    use squall_line, only: advance_squall_line, cloud_model_t, status_bad_call
    character(len=*), intent(in) :: names
    integer, intent(in) :: nv, steps, nx, nz, nf, np
    real(wp), intent(in) :: values(nv), base(nz, 7), base_w(nz + 1, 2), modes(nz, nz), eigenvalues(nz)
    real(wp), intent(inout) :: scalars(nx, nz, nf), u(nx + 1, nz), w(nx, nz + 1), surface(nx, 2), entered(1)
    integer, intent(inout) :: lent(1)
    real(wp), intent(out) :: phi(nx, nz), rates(nx, nz, np)
    integer, intent(out) :: done, place(2), status
    type(named_values_t) :: settings
    type(cloud_model_t) :: model
    type(dynamics_t) :: dynamics
    real(wp) :: dx, dz
    integer :: sides, n_water

    settings = named_values_t(names, values)
    call settings%get("dx", dx)
    call settings%get("dz", dz)
    call settings%get("dt", model%dt)
    call settings%get("sides", sides)
    call settings%get("moist", model%moist)
    call settings%get("viscosity", model%viscosity)
    call settings%get("isotropic", model%isotropic)
    call settings%get("intercept_cap", model%intercept_cap)
    call settings%get("cap_reach", model%cap_reach)
    call settings%get("edge_flux", model%edge_flux)
    model%scheme%carried = .false.
    if (model%moist) call read_scheme(settings, model%scheme)
    n_water = count(model%scheme%carried)
    status = status_bad_call
    if (.not. settings%complete .or. nf /= 2 + n_water .or. all(np /= [0, n_processes]) .or. min(nx, nz) < 4) return

    call make_slab(nx, dx, dz, sides, base(:, 3), base_w(:, 1), model%slab)
    model%pressure = base(:, 1)
    model%exner = base(:, 2)
    model%qv_base = base(:, 5)
    dynamics%theta_base = base(:, 4)
    dynamics%u_base = base(:, 6)
    dynamics%damping = base(:, 7)
    allocate (dynamics%damping_w(0:nz), source=base_w(:, 2))
    call make_solver(nx, dx, sides == periodic_boundary, modes, eigenvalues, dynamics%solver)
    call make_dynamics(model%slab, dynamics)
    call advance_squall_line(model, steps, lent(1), dynamics, u, w, scalars, surface, entered(1), rates, done, place, &
                             status)
    phi = dynamics%solver%field(:nx, :nz)
  end subroutine advance
end module api_squall_line
